/* The retrapping current, the least bias with a running state, by shooting from the saddles of the
 * washboard and bisection on the bias. Each lane takes one direction of one junction.
 *
 * Friction is the same everywhere, so there is at most one running orbit. It exists if and only if
 * the orbit that leaves some saddle downhill is still moving when it meets that saddle a turn
 * later. At the retrapping current it just arrives there: a homoclinic bifurcation. See Levi,
 * Hoppensteadt and Miranker, Q. Appl. Math. 36, 167 (1978). */
#include "capacitive/capacitive.h"
#include "model/check.h"
#include "model/washboard.h"
#include "ode/own_clocks.h"

#include <math.h>

/* The shares of tol for the integration and for the final bracket. Smaller ones cost steps and
 * shots. They are chosen by judgement; test_retrapping_in_two_wells_against_scipy and
 * test_retrapping_tends_to_its_law_at_weak_damping check the result. */
static const double INTEGRATION_SHARE = 0.02, BRACKET_SHARE = 0.25;
/* A shot starts this far from its saddle, as a share of the range in which U is a parabola. Nearer,
 * it takes longer to leave; further, the linearised unstable manifold is less exact. It is chosen
 * by judgement, and the same tests check it. */
static const double FIRST_OFFSET = 1e-4;
/* An error in the starting speed decays as exp(-t / beta). This many times beta brings it to 1e-13,
 * below the least tol. */
static const double FORGETTING = 30;
/* Testing for trapping only every few steps saves evaluations of the potential, and ends a shot a
 * little later. After MOST_STEPS, chosen to bound the wait, a result is marked as unconverged. */
enum { STEPS_BETWEEN_TESTS = 4, MOST_STEPS = 20000000 };

typedef struct bisection {
    jd_washboard washboard;
    double beta, direction;
    double trapped, running; /* the bracket on the magnitude of the bias */
    double critical, trial; /* the critical current, where `running` starts; the bias being tried */
    size_t saddle;          /* the one being tried */
    double goal;            /* x of that saddle a turn later */
    size_t steps;
    bool active;
} bisection;

/* Starts a lane on the unstable manifold of the present saddle. */
static void leave_saddle(jd_lanes *lanes, size_t lane, bisection *s) {
    const jd_washboard *washboard = &s->washboard;
    const ptrdiff_t index = (ptrdiff_t)s->saddle;
    const double saddle = jd_washboard_well(washboard, index).saddle;
    const jd_well downhill = jd_washboard_well(washboard, index - (s->direction < 0));
    const double room = fabs(downhill.bottom - saddle);
    const double probe = FIRST_OFFSET * room / (double)washboard->cpr.current.n;
    const double slope = fabs(jd_washboard_force(washboard, saddle + s->direction * probe)) / probe;
    /* Near a flat saddle the orbit moves so slowly that it forgets its starting speed on the way
     * out. It may then start as far out as that holds, which saves a long wait. */
    const double forgotten = 2 * (1 / (FORGETTING * s->beta) - slope) / washboard->most_third;
    const double near = jd_max(FIRST_OFFSET * slope / washboard->most_third, 1e-9);
    const double offset = jd_min(jd_max(near, forgotten), room / 2);
    const double x = saddle + s->direction * offset;
    const double push = fabs(jd_washboard_force(washboard, x));
    /* The speed is r offset, where the rate of growth r solves beta r^2 + r = push / offset. */
    const double speed = 2 * push / (1 + sqrt(1 + 4 * s->beta * push / offset));
    const jd_junction junction = {.cpr = &washboard->cpr,
                                  .j_dc = washboard->bias,
                                  .beta_c = s->beta,
                                  .voltage = JD_TWO_PI * s->direction * speed};
    jd_lanes_load(lanes, lane, &junction, INTEGRATION_SHARE * lanes->run->tol, JD_TWO_PI * x,
                  INFINITY);
    s->goal = saddle + s->direction;
}

static void try_bias(jd_lanes *lanes, size_t lane, bisection *s, double bias) {
    s->trial = bias;
    s->saddle = 0;
    s->active = jd_washboard_tilt(lanes->run, &s->washboard, s->direction * bias);
    if (s->active)
        leave_saddle(lanes, lane, s);
}

/* After a shot that `passed` its saddle or fell short: tries the next saddle, or narrows the
 * bracket. */
static void conclude_shot(jd_lanes *lanes, size_t lane, bisection *s, bool passed) {
    if (!passed && ++s->saddle < s->washboard.count) {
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

static void after_step(jd_lanes *lanes, size_t lane, bisection *s) {
    const double x = lanes->turns[lane] + lanes->step.y[lane], speed = jd_lanes_speed(lanes, lane);
    double bottom;
    if (++s->steps > MOST_STEPS) {
        s->active = false;
        jd_lanes_stop(lanes, lane);
    } else if (s->direction * (x - s->goal) > 0)
        conclude_shot(lanes, lane, s, true);
    else if (s->direction * speed <= 0 ||
             (s->steps % STEPS_BETWEEN_TESTS == 0 &&
              jd_washboard_traps(&s->washboard, s->beta, x, speed, &bottom)))
        conclude_shot(lanes, lane, s, false);
}

static bool begin(jd_lanes *lanes, size_t lane, bisection *s, const jdiode_cpr *cpr, size_t point,
                  double beta_c) {
    jd_washboard *washboard = &s->washboard;
    s->active = false;
    s->steps = 0;
    s->trapped = s->running = s->critical = 0;
    if (!jd_washboard_load(lanes->run, washboard, cpr, jd_cpr_row(cpr, point)))
        return false;
    if (washboard->scale == 0)
        return true;
    if (!jd_washboard_find_extremes(lanes->run, washboard))
        return false;
    s->direction = lane % 2 ? -1 : 1;
    s->beta = beta_c * washboard->scale / jd_fraction_value(washboard->turns);
    s->running = s->critical = lane % 2 ? -washboard->least.value : washboard->greatest.value;
    /* Otherwise every well is overdamped, and the junction retraps at its critical current. */
    if (4 * s->beta * washboard->most_stiffness > 1)
        try_bias(lanes, lane, s, s->critical - BRACKET_SHARE * lanes->run->tol / 2);
    return true;
}

int jd_retrapping_currents(const jdiode_cpr *cpr, size_t n, const double *beta_c,
                           const jdiode_options *options, double *plus, double *minus,
                           uint8_t *converged) {
    jd_run run;
    JD_CHECK(jd_check_call(&run, options, cpr, n));
    jd_lanes lanes = {0};
    bisection bisections[JD_LANES] = {0};
    for (size_t first = 0; first < n; first += JD_LANES / 2) {
        const size_t count = n - first < JD_LANES / 2 ? 2 * (n - first) : JD_LANES;
        bool active = jd_lanes_start(&lanes, &run, cpr->harmonics, true, false);
        for (size_t i = 0; active && i < count; i++)
            active = begin(&lanes, i, bisections + i, cpr, first + i / 2, beta_c[first + i / 2]);
        while (active && jd_lanes_propose(&lanes)) {
            jd_lanes_accept(&lanes);
            active = false;
            for (size_t i = 0; i < count; i++) {
                if (bisections[i].active)
                    after_step(&lanes, i, bisections + i);
                active |= bisections[i].active;
            }
        }
        if (run.status != JDIODE_OK)
            break;
        for (size_t i = 0; i < count; i++) {
            const bisection *s = bisections + i;
            const size_t point = first + i / 2;
            const double bias =
                s->running == s->critical ? s->critical : (s->trapped + s->running) / 2;
            (i % 2 ? minus : plus)[point] = bias * s->washboard.scale;
            converged[point] = s->steps <= MOST_STEPS && (i % 2 == 0 || converged[point]);
        }
    }
    for (size_t i = 0; i < JD_LANES; i++)
        jd_washboard_free(&bisections[i].washboard);
    jd_buffer_free(&lanes.memory);
    return run.status;
}
