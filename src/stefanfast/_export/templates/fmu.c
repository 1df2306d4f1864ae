/* controller.c as an FMI 2.0 co-simulation unit, written by stefanfast $version.
 * The value references count the readings, and then the heaters' commands. */
#include <string.h>

#include "controller.h"
#include "fmi2Functions.h"

#define GUID "$guid"
#define UNCONNECTED $unconnected
/* Times as close as this, in periods, are the same: an importer adds up its steps. */
#define SAME 1e-6

typedef struct {
    controller_state controller;
    double values[CONTROLLER_SENSORS + CONTROLLER_INPUTS];
} unit_state;

typedef struct {
    unit_state state;
    fmi2CallbackFunctions callbacks;
    char name[];
} unit;

static fmi2Status refuse(fmi2Component c, fmi2String cause)
{
    const unit *u = c;
    if (u->callbacks.logger)
        u->callbacks.logger(u->callbacks.componentEnvironment, u->name, fmi2Error,
                            "logStatusError", "%s", cause);
    return fmi2Error;
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Status fmi2Reset(fmi2Component c)
{
    unit_state *state = &((unit *)c)->state;
    controller_init(&state->controller);
    for (int s = 0; s < CONTROLLER_SENSORS; s++)
        state->values[s] = UNCONNECTED;
    for (int i = 0; i < CONTROLLER_INPUTS; i++)
        state->values[CONTROLLER_SENSORS + i] = state->controller.command[i];
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging)
{
    unit *u;
    (void)resources, (void)visible, (void)logging;
    if (!name || !guid || !callbacks || !callbacks->allocateMemory || !callbacks->freeMemory)
        return NULL;
    if (!(u = callbacks->allocateMemory(1, sizeof(unit) + strlen(name) + 1)))
        return NULL;
    memcpy(&u->callbacks, callbacks, sizeof *callbacks);
    strcpy(u->name, name);
    if (type != fmi2CoSimulation || strcmp(guid, GUID)) {
        refuse(u, "This is a co-simulation unit, and its GUID is " GUID ".");
        callbacks->freeMemory(u);
        return NULL;
    }
    fmi2Reset(u);
    return u;
}

void fmi2FreeInstance(fmi2Component c)
{
    if (c)
        ((unit *)c)->callbacks.freeMemory(c);
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop)
{
    (void)has_tolerance, (void)tolerance, (void)has_stop, (void)stop;
    return start == 0 ? fmi2OK : refuse(c, "The controller's run must start at t = 0.");
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference at[], size_t n, fmi2Real values[])
{
    for (size_t k = 0; k < n; k++) {
        if (at[k] >= CONTROLLER_SENSORS + CONTROLLER_INPUTS)
            return refuse(c, "There is no such variable.");
        values[k] = ((unit *)c)->state.values[at[k]];
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference at[], size_t n,
                       const fmi2Real values[])
{
    for (size_t k = 0; k < n; k++) {
        if (at[k] >= CONTROLLER_SENSORS)
            return refuse(c, "Only readings can be set.");
        ((unit *)c)->state.values[at[k]] = values[k];
    }
    return fmi2OK;
}

/* Take the sample that lies in [t, t + step), if there is one, with the readings as they are. */
fmi2Status fmi2DoStep(fmi2Component c, fmi2Real t, fmi2Real step, fmi2Boolean no_way_back)
{
    unit_state *state = &((unit *)c)->state;
    const long sample = state->controller.sample;
    const double due = (t + step) / CONTROLLER_PERIOD - SAME - (double)sample;
    (void)no_way_back;
    if (due > 1 && sample < CONTROLLER_SAMPLES)
        return refuse(c, "A communication step must not be longer than the period, $period.");
    if (due > 0)
        controller_step(&state->controller, state->values, state->values + CONTROLLER_SENSORS);
    return fmi2OK;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *copy)
{
    const unit *u = c;
    if (!*copy && !(*copy = u->callbacks.allocateMemory(1, sizeof u->state)))
        return refuse(c, "There is no memory for a copy of the state.");
    *(unit_state *)*copy = u->state;
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate copy)
{
    ((unit *)c)->state = *(unit_state *)copy;
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *copy)
{
    ((unit *)c)->callbacks.freeMemory(*copy);
    *copy = NULL;
    return fmi2OK;
}

/* The standard wants every function to exist, also those with nothing to do in this unit. */

#define IDLE(name) \
    fmi2Status name(fmi2Component c) { (void)c; return fmi2OK; }
IDLE(fmi2EnterInitializationMode)
IDLE(fmi2ExitInitializationMode)
IDLE(fmi2Terminate)

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n, const fmi2String kinds[])
{
    (void)c, (void)on, (void)n, (void)kinds;
    return fmi2OK;
}

#define NO_VARIABLES(name, type) \
    fmi2Status name(fmi2Component c, const fmi2ValueReference at[], size_t n, type values[]) \
    { (void)at, (void)values; return n ? refuse(c, "All variables are real.") : fmi2OK; }
NO_VARIABLES(fmi2GetInteger, fmi2Integer)
NO_VARIABLES(fmi2GetBoolean, fmi2Boolean)
NO_VARIABLES(fmi2GetString, fmi2String)
NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
NO_VARIABLES(fmi2SetString, const fmi2String)

#define NO_STATUS(name, type) \
    fmi2Status name(fmi2Component c, const fmi2StatusKind kind, type *value) \
    { (void)c, (void)kind, (void)value; return fmi2Discard; }
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetRealStatus, fmi2Real)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)

#define NO_DERIVATIVES(name, type) \
    fmi2Status name(fmi2Component c, const fmi2ValueReference at[], size_t n, \
                    const fmi2Integer orders[], type values[]) \
    { (void)at, (void)n, (void)orders, (void)values; return refuse(c, "It has no derivatives."); }
NO_DERIVATIVES(fmi2SetRealInputDerivatives, const fmi2Real)
NO_DERIVATIVES(fmi2GetRealOutputDerivatives, fmi2Real)

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference of[], size_t m,
                                        const fmi2ValueReference by[], size_t n,
                                        const fmi2Real direction[], fmi2Real values[])
{
    (void)of, (void)m, (void)by, (void)n, (void)direction, (void)values;
    return refuse(c, "It has no derivatives.");
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate copy, size_t *size)
{
    (void)copy, (void)size;
    return refuse(c, "The state cannot be serialized.");
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate copy, fmi2Byte bytes[], size_t size)
{
    (void)bytes;
    return fmi2SerializedFMUstateSize(c, copy, &size);
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *copy)
{
    (void)bytes;
    return fmi2SerializedFMUstateSize(c, *copy, &size);
}

fmi2Status fmi2CancelStep(fmi2Component c) { return refuse(c, "No step is ever pending."); }
