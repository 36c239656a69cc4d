/* The functions of jdiode.h for a Python extension, taken from the installed package at run time,
 * so that there is nothing to link.
 *
 * Call jdiode_import() once in each source file that includes this header, holding the GIL, as the
 * module starts. After that the functions need no GIL. */
#ifndef JDIODE_CAPSULE_H
#define JDIODE_CAPSULE_H

#include <Python.h>

#include "jdiode_table.h"

/* What every solver returns until jdiode_import() has succeeded. */
#define JDIODE_NOT_IMPORTED (-1)

static const jdiode_table *jdiode_imported;

/* Returns 0, or -1 with ImportError set if jdiode is missing or does not match this header. */
static inline int jdiode_import(void) {
    const jdiode_table *table;
    PyObject *package = PyImport_ImportModule("jdiode");
    if (!package)
        return -1;
    Py_DECREF(package);
    table = (const jdiode_table *)PyCapsule_Import("jdiode._C_API", 0);
    if (!table) {
        PyErr_SetString(PyExc_ImportError, "the imported jdiode has no C API; reinstall jdiode");
        return -1;
    }
    if (table->version != JDIODE_TABLE_VERSION || table->size < sizeof(jdiode_table)) {
        PyErr_Format(PyExc_ImportError,
                     "this extension was built for version %u of jdiode's C API with %u bytes or "
                     "more, but the installed jdiode has version %u with %u bytes; rebuild the "
                     "extension, or install the jdiode that it was built with",
                     (unsigned)JDIODE_TABLE_VERSION, (unsigned)sizeof(jdiode_table),
                     (unsigned)table->version, (unsigned)table->size);
        return -1;
    }
    jdiode_imported = table;
    return 0;
}

#define JDIODE_CALL(name, arguments, otherwise)                                                    \
    (jdiode_imported ? jdiode_imported->name arguments : (otherwise))

#define jdiode_critical_currents(...)                                                              \
    JDIODE_CALL(critical_currents, (__VA_ARGS__), JDIODE_NOT_IMPORTED)
#define jdiode_mean_voltage(...) JDIODE_CALL(mean_voltage, (__VA_ARGS__), JDIODE_NOT_IMPORTED)
#define jdiode_step_edges(...) JDIODE_CALL(step_edges, (__VA_ARGS__), JDIODE_NOT_IMPORTED)
#define jdiode_trajectory(...) JDIODE_CALL(trajectory, (__VA_ARGS__), JDIODE_NOT_IMPORTED)
#define jdiode_waveform_critical_currents(...)                                                     \
    JDIODE_CALL(waveform_critical_currents, (__VA_ARGS__), JDIODE_NOT_IMPORTED)
#define jdiode_waveform_mean_voltage(...)                                                          \
    JDIODE_CALL(waveform_mean_voltage, (__VA_ARGS__), JDIODE_NOT_IMPORTED)
#define jdiode_waveform_step_edges(...)                                                            \
    JDIODE_CALL(waveform_step_edges, (__VA_ARGS__), JDIODE_NOT_IMPORTED)
#define jdiode_waveform_trajectory(...)                                                            \
    JDIODE_CALL(waveform_trajectory, (__VA_ARGS__), JDIODE_NOT_IMPORTED)
#define jdiode_noisy_voltage(...) JDIODE_CALL(noisy_voltage, (__VA_ARGS__), JDIODE_NOT_IMPORTED)
#define jdiode_squid_critical_currents(...)                                                        \
    JDIODE_CALL(squid_critical_currents, (__VA_ARGS__), JDIODE_NOT_IMPORTED)
#define jdiode_squid_mean_voltage(...)                                                             \
    JDIODE_CALL(squid_mean_voltage, (__VA_ARGS__), JDIODE_NOT_IMPORTED)
#define jdiode_squid_step_edges(...)                                                               \
    JDIODE_CALL(squid_step_edges, (__VA_ARGS__), JDIODE_NOT_IMPORTED)
#define jdiode_squid_trajectory(...)                                                               \
    JDIODE_CALL(squid_trajectory, (__VA_ARGS__), JDIODE_NOT_IMPORTED)
#define jdiode_status_message(status)                                                              \
    JDIODE_CALL(status_message, (status), "jdiode_import() has not been called in this file")
#define jdiode_simd_available(simd) JDIODE_CALL(simd_available, (simd), 0)

#endif
