/* Right-hand sides of the overdamped junction. kernel.h gives the equations. */

INLINE void shared_lanes(const jd_shared_model *model, size_t harmonics, size_t components,
                         int stage, const double *y, double *f) {
    const size_t lanes = model->system.lanes;
    const jd_series current = model->current, slope = model->slope;
    const double *bias = model->bias, drive = model->drive[stage];
    for (size_t i = 0; i < lanes; i += PACK) {
        const angle at = sincos_turns(load(y + i));
        store(f + i, less_shared_series(add(load(bias + i), all(drive)), &current, harmonics, at));
        if (components == 1)
            continue;
        const pack growth = less_shared_series(all(0), &slope, harmonics, at); /* -J'(x) */
        store(f + (components - 1) * lanes + i, growth);
        if (components == 3)
            store(f + lanes + i, madd(growth, load(y + lanes + i), all(1)));
    }
}

INLINE void shared_components(const jd_shared_model *model, size_t harmonics, int stage,
                              const double *y, double *f) {
    const size_t components = model->system.components;
    /* An integral needs f only at the stages that have a weight in the result. */
    const bool weighted = stage == 0 || stage >= JD_FIRST_WEIGHTED;
    if (components == 3)
        shared_lanes(model, harmonics, 3, stage, y, f);
    else if (components == 2 && weighted)
        shared_lanes(model, harmonics, 2, stage, y, f);
    else
        shared_lanes(model, harmonics, 1, stage, y, f);
}

static void shared_derivative(const jd_system *system, int stage, const double *y, double *f) {
    const jd_shared_model *model = (const jd_shared_model *)system;
    switch (model->current.n) {
    case 1:
        shared_components(model, 1, stage, y, f);
        break;
    case 2:
        shared_components(model, 2, stage, y, f);
        break;
    default:
        shared_components(model, model->current.n, stage, y, f);
    }
}

/* bias + drive - J(x) in the lanes from i on */
INLINE pack lane_force(const jd_lane_model *model, size_t i, int stage, pack x) {
    const jd_series *current = &model->current;
    const pack phase =
        madd(all(jd_dop853_c[stage]), load(model->drive_advance + i), load(model->drive_phase + i));
    const pack source =
        madd(load(model->amplitude + i), sincos_turns(phase).cosine, load(model->bias + i));
    return less_series(source, current->sine + i, current->cosine + i, current->n, true,
                       sincos_turns(x));
}

static void lane_derivative(const jd_system *system, int stage, const double *y, double *f) {
    for (size_t i = 0; i < JD_LANES; i += PACK)
        store(f + i, lane_force((const jd_lane_model *)system, i, stage, load(y + i)));
}
