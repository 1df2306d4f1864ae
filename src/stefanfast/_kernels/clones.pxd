"""Compiling a function for newer processors too, where the platform can choose at run time."""

cdef extern from *:
    """
    #define CLONED
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__has_attribute)
    #if __has_attribute(target_clones)
    #undef CLONED
    #define CLONED __attribute__((target_clones("fma", "default")))
    #endif
    #endif
    """
    # A function of this type is compiled twice, and the loader picks the one for its processor.
    ctypedef void cloned "CLONED void"
