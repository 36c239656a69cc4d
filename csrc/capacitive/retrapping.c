/* The least bias with a running state, by bisection, one direction of one junction in each lane.
 *
 * Friction is the same everywhere, so there is at most one running orbit. It exists just if the
 * orbit that leaves some saddle downhill is still moving when it meets that saddle a turn later. */
#include "capacitive/capacitive.h"
#include "model/check.h"
#include "model/washboard.h"
#include "ode/own_clocks.h"

#include <math.h>

static const double INTEGRATION_SHARE = 0.02; /* of tol */
static const double BRACKET_SHARE = 0.25;     /* of tol */
static const double FIRST_OFFSET = 1e-4; /* from a saddle, of the range in which U is a parabola */
static const double FORGETTING = 30;     /* times beta: how long a wrong start is remembered */
enum { STEPS_BETWEEN_TESTS = 4, MOST_STEPS = 20000000 };

typedef struct search {
    jd_washboard wells;
    double beta, direction;
    double trapped, running; /* the bracket, as magnitudes; `running` starts as the critical one */
    double critical, trial;
    size_t saddle; /* the one being tried */
    double goal;   /* x of that saddle a turn later */
    size_t steps;
    bool active;
} search;

/* Starts a lane on the unstable manifold of the present saddle. */
static void leave_saddle(jd_lanes *lanes, size_t lane, search *s) {
    const jd_washboard *wells = &s->wells;
    const ptrdiff_t index = (ptrdiff_t)s->saddle;
    const double saddle = jd_washboard_get(wells, index).saddle;
    const double room = fabs(jd_washboard_get(wells, index - (s->direction < 0)).floor - saddle);
    const double probe = FIRST_OFFSET * room / (double)wells->cpr.current.n;
    const double slope = fabs(jd_washboard_force(wells, saddle + s->direction * probe)) / probe;
    /* From a flat saddle the orbit creeps for so long that it may start further out. */
    const double creep = 2 * (1 / (FORGETTING * s->beta) - slope) / wells->sharpest;
    const double near = jd_max(FIRST_OFFSET * slope / wells->sharpest, 1e-9);
    const double offset = jd_min(jd_max(near, creep), room / 2), x = saddle + s->direction * offset;
    const double push = fabs(jd_washboard_force(wells, x));
    const double speed = 2 * push / (1 + sqrt(1 + 4 * s->beta * push / offset));
    const jd_junction junction = {.cpr = &wells->cpr,
                                  .j_dc = wells->bias,
                                  .beta_c = s->beta,
                                  .voltage = JD_TWO_PI * s->direction * speed};
    jd_lanes_load(lanes, lane, &junction, INTEGRATION_SHARE * lanes->run->tol, JD_TWO_PI * x,
                  INFINITY);
    s->goal = saddle + s->direction;
}

static void try_bias(jd_lanes *lanes, size_t lane, search *s, double bias) {
    s->trial = bias;
    s->saddle = 0;
    s->active = jd_washboard_tilt(lanes->run, &s->wells, s->direction * bias);
    if (s->active)
        leave_saddle(lanes, lane, s);
}

/* Takes the verdict on the present saddle. */
static void move_on(jd_lanes *lanes, size_t lane, search *s, bool passed) {
    if (!passed && ++s->saddle < s->wells.count) {
        leave_saddle(lanes, lane, s);
        return;
    }
    *(passed ? &s->running : &s->trapped) = s->trial;
    s->active = s->running - s->trapped > BRACKET_SHARE * lanes->run->tol;
    if (s->active)
        try_bias(lanes, lane, s, (s->trapped + s->running) / 2);
    else
        jd_lanes_stop(lanes, lane);
}

static void watch(jd_lanes *lanes, size_t lane, search *s) {
    const double x = lanes->turns[lane] + lanes->step.y[lane], speed = jd_lanes_speed(lanes, lane);
    double bottom;
    if (++s->steps > MOST_STEPS) {
        s->active = false;
        jd_lanes_stop(lanes, lane);
    } else if (s->direction * (x - s->goal) > 0)
        move_on(lanes, lane, s, true);
    else if (s->direction * speed <= 0 ||
             (s->steps % STEPS_BETWEEN_TESTS == 0 &&
              jd_washboard_hold(&s->wells, s->beta, x, speed, &bottom)))
        move_on(lanes, lane, s, false);
}

static bool begin(jd_lanes *lanes, size_t lane, search *s, const jdiode_cpr *cpr, size_t point,
                  double beta_c) {
    jd_washboard *wells = &s->wells;
    s->active = false;
    s->steps = 0;
    s->trapped = s->running = s->critical = 0;
    if (!jd_washboard_load(lanes->run, wells, cpr, jd_cpr_row(cpr, point)))
        return false;
    if (wells->scale == 0)
        return true;
    if (!jd_washboard_survey(lanes->run, wells))
        return false;
    s->direction = lane % 2 ? -1 : 1;
    s->beta = beta_c * wells->scale / jd_fraction_value(wells->turns);
    s->running = s->critical = lane % 2 ? -wells->least.value : wells->greatest.value;
    if (4 * s->beta * wells->stiffest > 1) /* or else no orbit overshoots a well */
        try_bias(lanes, lane, s, s->critical - BRACKET_SHARE * lanes->run->tol / 2);
    return true;
}

int jd_retrapping_currents(const jdiode_cpr *cpr, size_t n, const double *beta_c,
                           const jdiode_options *options, double *plus, double *minus,
                           uint8_t *converged) {
    jd_run run;
    JD_CHECK(jd_check_call(&run, options, cpr, n));
    jd_lanes lanes = {0};
    search searches[JD_LANES] = {0};
    for (size_t first = 0; first < n; first += JD_LANES / 2) {
        const size_t count = n - first < JD_LANES / 2 ? 2 * (n - first) : JD_LANES;
        bool active = jd_lanes_start(&lanes, &run, cpr->harmonics, true);
        for (size_t i = 0; active && i < count; i++)
            active = begin(&lanes, i, searches + i, cpr, first + i / 2, beta_c[first + i / 2]);
        while (active && jd_lanes_propose(&lanes)) {
            jd_lanes_accept(&lanes);
            active = false;
            for (size_t i = 0; i < count; i++) {
                if (searches[i].active)
                    watch(&lanes, i, searches + i);
                active |= searches[i].active;
            }
        }
        if (run.status != JDIODE_OK)
            break;
        for (size_t i = 0; i < count; i++) {
            const search *s = searches + i;
            const size_t point = first + i / 2;
            const double bias =
                s->running == s->critical ? s->critical : (s->trapped + s->running) / 2;
            (i % 2 ? minus : plus)[point] = bias * s->wells.scale;
            converged[point] = s->steps <= MOST_STEPS && (i % 2 == 0 || converged[point]);
        }
    }
    for (size_t i = 0; i < JD_LANES; i++)
        jd_washboard_free(&searches[i].wells);
    jd_buffer_free(&lanes.memory);
    return run.status;
}
