/* A Python extension in plain C that reaches the core through its capsule. */
#include <jdiode_capsule.h>

static PyObject *width(PyObject *module, PyObject *args) {
    double amplitudes[] = {1, 0}, phases[] = {0, 0}, shift, j_ac, omega, lower, upper;
    long long numerator, denominator;
    (void)module;
    if (!PyArg_ParseTuple(args, "ddLLdd", &amplitudes[1], &shift, &numerator, &denominator, &j_ac,
                          &omega))
        return NULL;
    phases[1] = -shift;
    const jdiode_cpr cpr = {.amplitudes = amplitudes, .phases = phases, .harmonics = 2};
    const int64_t p = numerator, q = denominator;

    PyThreadState *thread = PyEval_SaveThread();
    const int status =
        jdiode_step_edges(&cpr, 1, &p, &q, &j_ac, &omega, NULL, &lower, &upper, NULL);
    PyEval_RestoreThread(thread);
    if (status != JDIODE_OK) {
        PyErr_SetString(PyExc_ValueError, jdiode_status_message(status));
        return NULL;
    }
    return PyFloat_FromDouble(upper - lower);
}

static PyMethodDef methods[] = {
    {"width", width, METH_VARARGS,
     "width(a, shift, p, q, j_ac, omega): of step p/q of sin(phi) + a sin(2 phi - shift)"},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "shapiro", .m_methods = methods};

PyMODINIT_FUNC PyInit_shapiro(void) {
    return jdiode_import() < 0 ? NULL : PyModule_Create(&definition);
}
