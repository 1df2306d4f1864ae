/* A Kalman filter that watches its sensors, with feedback from its estimate.
 * C99. It allocates nothing and needs only libm. The code follows the tables, at the end.
 * Written by stefanfast $version.$warnings */
#include "controller.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "A missing reading is NAN, so compile without -ffast-math and -ffinite-math-only."
#endif

/* Of the N states the first MOVING move, and the first DRIVING act on those. The rest are
 * errors of sensors. A row of the transition has the columns of the DRIVING states, of the M inputs
 * and of the LOADS. The loads and the inputs each have a noise. */
enum {
    N = CONTROLLER_STATES,
    M = CONTROLLER_INPUTS,
    USED = CONTROLLER_USED,
    MOVING = $moving,
    DRIVING = $driving,
    LOADS = $loads,
    COLUMNS = DRIVING + M + LOADS,
    NOISES = LOADS + M,
    SUSPICIONS = 2 * USED
};

/* The large tables have this type. All arithmetic is in double precision. */
typedef $entry entry;

/* A table for each of some ascending samples, the knots. Between them it is linear. */
typedef struct {
    int count, rows, columns;
    const long *knots;
    const entry *values;
} schedule;

/* It tells this controller's states from any other's. */
#define IDENTITY UINT64_C($identity)

const char *const controller_sensor_names[CONTROLLER_SENSORS] = {$sensor_names
};
const char *const controller_input_names[CONTROLLER_INPUTS] = {$input_names
};

/* How the sensors are judged. Odds are natural logarithms. */
$options

$tables
