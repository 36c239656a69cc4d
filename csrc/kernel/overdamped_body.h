/* Right-hand sides of the overdamped junction, with their variational equations. kernel.h gives the
 * equations. */

/* The variational equations of the lanes from i on, where growth = -J'(x). */
INLINE void vary(const jd_system *system, size_t i, pack growth, const double *y, double *f) {
    const size_t shear = system->lanes + i, response = 2 * system->lanes + i;
    store(f + shear, madd(growth, load(y + shear), growth));
    if (system->components == 3)
        store(f + response, madd(growth, load(y + response), all(1)));
}

INLINE void summed_lanes(const jd_shared_model *model, size_t harmonics, int stage, const double *y,
                         double *f) {
    const jd_system system = model->system;
    const jd_series current = model->current, slope = model->slope;
    const double *bias = model->bias, drive = model->drive[stage];
    for (size_t i = 0; i < system.lanes; i += PACK) {
        const angle at = sincos_turns(load(y + i));
        store(f + i, less_shared_series(add(load(bias + i), all(drive)), &current, harmonics, at));
        if (system.components > 1)
            vary(&system, i, less_shared_series(all(0), &slope, harmonics, at), y, f);
    }
}

static void tabulated_lanes(const jd_shared_model *model, int stage, const double *y, double *f) {
    for (size_t i = 0; i < model->system.lanes; i += PACK) {
        pack slope;
        const pack current = look_up_pack(&model->table, load(y + i), &slope);
        store(f + i, sub(add(load(model->bias + i), all(model->drive[stage])), current));
        if (model->system.components > 1)
            vary(&model->system, i, sub(all(0), slope), y, f);
    }
}

static void shared_derivative(const jd_system *system, int stage, const double *y, double *f) {
    const jd_shared_model *model = (const jd_shared_model *)system;
    if (model->table.cells)
        tabulated_lanes(model, stage, y, f);
    else if (model->current.n == 1)
        summed_lanes(model, 1, stage, y, f);
    else if (model->current.n == 2)
        summed_lanes(model, 2, stage, y, f);
    else
        summed_lanes(model, model->current.n, stage, y, f);
}

INLINE void turn_lanes(const jd_system *system, int stage, const double *y, double *f,
                       bool cosine) {
    const jd_shared_model *model = (const jd_shared_model *)system;
    const size_t lanes = model->system.lanes;
    const double *bias = model->bias, rest = model->drive[stage];
    const double j_ac = model->j_ac, omega = model->omega;
    for (size_t i = 0; i < lanes; i += PACK) {
        const pack steady = add(load(bias + i), all(rest)), u = load(y + i);
        pack fall;
        const pack speed = cosine ? add_cosine(steady, j_ac, omega, u, &fall)
                                  : add_waveform(steady, j_ac, omega, &model->wave, u, &fall);
        const pack rate = divide(all(omega), speed);
        store(f + i, rate);
        vary(system, i, mul(mul(rate, rate), fall), y, f);
    }
}

static void turn_derivative(const jd_system *system, int stage, const double *y, double *f) {
    turn_lanes(system, stage, y, f, true);
}

static void waveform_turn_derivative(const jd_system *system, int stage, const double *y,
                                     double *f) {
    turn_lanes(system, stage, y, f, false);
}

/* alpha' = i I alpha + conj(beta) and beta' = i I beta + conj(alpha), for the current I. */
static void moebius_derivative(const jd_system *system, int stage, const double *y, double *f) {
    const jd_shared_model *model = (const jd_shared_model *)system;
    for (size_t i = 0; i < JD_LANES; i += PACK) {
        const pack current = add(load(model->bias + i), all(model->drive[stage]));
        for (size_t own = i; own < 4 * JD_LANES; own += 2 * JD_LANES) {
            const double *other = y + (own + 2 * JD_LANES) % (4 * JD_LANES);
            store(f + own, nmadd(current, load(y + own + JD_LANES), load(other)));
            store(f + own + JD_LANES, sub(mul(current, load(y + own)), load(other + JD_LANES)));
        }
    }
}

/* base + drive - J(x) in the lanes from i on, where x has the sine and cosine `at`. */
INLINE pack lane_force(const jd_lane_model *model, size_t i, pack base, lane_drive drive,
                       angle at) {
    const jd_series *current = &model->current;
    return less_series(add_drive(base, drive), current->sine + i, current->cosine + i, current->n,
                       true, at);
}

INLINE void own_lanes(const jd_system *system, int stage, const double *y, double *f,
                      bool sampled) {
    const jd_lane_model *model = (const jd_lane_model *)system;
    for (size_t i = 0; i < JD_LANES; i += PACK)
        store(f + i,
              lane_force(model, i, load(model->bias + i), drive_at_stage(model, i, stage, sampled),
                         sincos_turns(load(y + i))));
}

static void lane_derivative(const jd_system *system, int stage, const double *y, double *f) {
    own_lanes(system, stage, y, f, false);
}

static void sampled_lane_derivative(const jd_system *system, int stage, const double *y,
                                    double *f) {
    own_lanes(system, stage, y, f, true);
}
