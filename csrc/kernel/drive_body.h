/* The drive in SIMD lanes: the counterpart of model/drive.h, and the only part of a kernel that
 * knows it to be a cosine. */

/* The drive's phase in the lanes from i on, at a stage of their steps. */
INLINE angle drive_angle(const jd_lane_model *model, size_t i, int stage) {
    return sincos_turns(madd(all(jd_dop853_c[stage]), load(model->drive_advance + i),
                             load(model->drive_phase + i)));
}

/* base + the drive at that phase */
INLINE pack add_drive(pack base, pack j_ac, angle phase) { return madd(j_ac, phase.cosine, base); }

/* The drive's derivative with respect to its phase in radians, for an amplitude of -size. */
INLINE pack falling_drive(pack size, angle phase) { return mul(size, phase.sine); }

/* out[n - 1] = the drive's nth derivative in time, times lag^n, where delay = lag omega. */
INLINE void lagged_drive(pack j_ac, pack delay, angle phase, int count, pack *out) {
    for (int n = 0; n < count; n++) {
        j_ac = mul(j_ac, n % 2 ? delay : sub(all(0), delay));
        out[n] = mul(j_ac, n % 2 ? phase.cosine : phase.sine);
    }
}

/* Moves the drive of the Langevin lanes from i on through one step, by a rotation. */
INLINE void advance_drive(jd_langevin *m, size_t i, bool narrow) {
    const pack cosine = load(m->drive_cosine + i), sine = load(m->drive_sine + i);
    const pack by_cosine = load(m->turn_cosine + i), by_sine = load(m->turn_sine + i);
    store_some(m->drive_cosine + i, nmadd(sine, by_sine, mul(cosine, by_cosine)), narrow);
    store_some(m->drive_sine + i, madd(cosine, by_sine, mul(sine, by_cosine)), narrow);
}
