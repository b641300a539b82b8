/* Moves a whole horizon into and out of acados in one call. From Python, a call for each stage
 * and field costs as much as the solve. Arrays hold one row for each node. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "acados_c/ocp_nlp_interface.h"
#include "acados_solver_beetle.h"

enum { N = BEETLE_N, NX = BEETLE_NX, NU = BEETLE_NU, NY = BEETLE_NY, NYN = BEETLE_NYN };
enum { NP = BEETLE_NP, NBX = BEETLE_NBX, SLACKS = BEETLE_NBX + BEETLE_NH };

typedef beetle_solver_capsule Capsule;
#define SOLVER c->nlp_config, c->nlp_dims

/* acados 0.5 added an argument to each of these two. */
#ifdef LONG_CONSTRAINTS_MODEL_SET
#define BOUND(k, name, v) ocp_nlp_constraints_model_set(SOLVER, c->nlp_in, c->nlp_out, k, name, v)
#else
#define BOUND(k, name, v) ocp_nlp_constraints_model_set(SOLVER, c->nlp_in, k, name, v)
#endif
#ifdef LONG_OUT_SET
#define GUESS(k, name, v) ocp_nlp_out_set(SOLVER, c->nlp_out, c->nlp_in, k, name, v)
#else
#define GUESS(k, name, v) ocp_nlp_out_set(SOLVER, c->nlp_out, k, name, v)
#endif

typedef struct {
    double *state, *targets, *parameters;
    double *state_low, *state_high, *input_low, *input_high;
    double *states, *inputs, *steps;
    double *attitudes;                                     /* columns of `states` */
    double *servos, *servo_moves, *thrusts, *thrust_moves; /* columns of `targets` */
    double *last_servos;
    double *slacks; /* of the soft bounds and constraints: the lower ones, then the upper */
} Arrays;

void copy(double **to, double **from, int count) {
    for (int i = 0; i < count; i++) *to[i] = *from[i];
}

/* Sets the moves' targets to the slopes of the actuators' own. Returns the most by which a servo's
 * target differs from that of the last call. */
double aim(Arrays *a, int rotors) {
    double most = 0, *last = a->last_servos;
    for (int k = 0; k <= N; k++) {
        for (int i = k * NY; i < k * NY + rotors; i++, last++) {
            if (fabs(a->servos[i] - *last) > most) most = fabs(a->servos[i] - *last);
            *last = a->servos[i];
            if (k == N) continue;
            a->servo_moves[i] = (a->servos[i + NY] - a->servos[i]) / a->steps[k];
            /* The dead time may be very short, and a kink in it would ask for a huge rate. */
            a->thrust_moves[i] =
                k ? (a->thrusts[i + NY] - a->thrusts[i]) / a->steps[k]
                  : (a->thrusts[i + 2 * NY] - a->thrusts[i]) / (a->steps[0] + a->steps[1]);
        }
    }
    return most;
}

/* The factor by which the plan's worst quaternion is too long or too short. */
static double stretch(Arrays *a) {
    double most = 1;
    for (double *q = a->attitudes; q <= a->attitudes + N * NX; q += NX) {
        double square = q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3];
        if (square < 1) square = 1 / square;
        if (square > most) most = square;
    }
    return sqrt(most);
}

void weigh(Capsule *c, double *weights, double *last_weights) {
    for (int k = 0; k < N; k++) ocp_nlp_cost_model_set(SOLVER, c->nlp_in, k, "W", weights);
    ocp_nlp_cost_model_set(SOLVER, c->nlp_in, N, "W", last_weights);
}

Capsule *create(double *steps, double *weights, double *last_weights, double *barrier) {
    Capsule *c = beetle_acados_create_capsule();
    if (beetle_acados_create(c)) return NULL;
    for (int k = 0; k < N; k++) ocp_nlp_in_set(SOLVER, c->nlp_in, k, "Ts", steps + k);
    weigh(c, weights, last_weights);
    if (*barrier) ocp_nlp_solver_opts_set(c->nlp_config, c->nlp_opts, "qp_mu0", barrier);
    ocp_nlp_precompute(c->nlp_solver, c->nlp_in, c->nlp_out);
    return c;
}

void destroy(Capsule *c) {
    beetle_acados_free(c);
    beetle_acados_free_capsule(c);
}

void guess(Capsule *c, Arrays *a) {
    for (int k = 0; k <= N; k++) GUESS(k, "x", a->states + k * NX);
    for (int k = 0; k < N; k++) GUESS(k, "u", a->inputs + k * NU);
}

/* With the plan, the slacks are all that one solve leaves to the next. */
void get_slacks(Capsule *c, Arrays *a) {
    for (int k = 0; k <= N; k++) {
        ocp_nlp_out_get(SOLVER, c->nlp_out, k, "sl", a->slacks + 2 * k * SLACKS);
        ocp_nlp_out_get(SOLVER, c->nlp_out, k, "su", a->slacks + (2 * k + 1) * SLACKS);
    }
}

void set_slacks(Capsule *c, Arrays *a) {
    for (int k = 0; k <= N; k++) {
        GUESS(k, "sl", a->slacks + 2 * k * SLACKS);
        GUESS(k, "su", a->slacks + (2 * k + 1) * SLACKS);
    }
}

void load(Capsule *c, Arrays *a) {
    BOUND(0, "lbx", a->state);
    BOUND(0, "ubx", a->state);
    for (int k = 0; k <= N; k++) {
        beetle_acados_update_params(c, k, a->parameters + k * NP, NP);
        ocp_nlp_cost_model_set(SOLVER, c->nlp_in, k, "yref", a->targets + k * NY);
        if (k > 0) {
            BOUND(k, "lbx", a->state_low + k * NBX);
            BOUND(k, "ubx", a->state_high + k * NBX);
        }
        if (k < N) {
            ocp_nlp_cost_model_set(SOLVER, c->nlp_in, k, "scaling", a->steps + k);
            BOUND(k, "lbu", a->input_low + k * NU);
            BOUND(k, "ubu", a->input_high + k * NU);
        }
    }
}

/* acados prints when a QP fails, and a terminal that is not read would block the tick. */
int iterate(Capsule *c) {
#ifdef __GLIBC__
    static FILE *sink;
    FILE *kept = stdout;
    if (sink || (sink = fopen("/dev/null", "we"))) stdout = sink;
    int status = beetle_acados_solve(c);
    stdout = kept;
    return status;
#else
    return beetle_acados_solve(c);
#endif
}

/* Returns the plan's stretch, or NaN if it is not finite. */
double unload(Capsule *c, Arrays *a) {
    for (int k = 0; k <= N; k++) ocp_nlp_out_get(SOLVER, c->nlp_out, k, "x", a->states + k * NX);
    for (int k = 0; k < N; k++) ocp_nlp_out_get(SOLVER, c->nlp_out, k, "u", a->inputs + k * NU);
    double sum = 0; /* of the problem too: HPIPM can take a NaN residual for a small one */
    for (int i = 0; i < NX; i++) sum += a->state[i];
    for (int i = 0; i < (N + 1) * NY; i++) sum += a->targets[i];
    for (int i = 0; i < (N + 1) * NP; i++) sum += a->parameters[i];
    for (int i = 0; i < (N + 1) * NX; i++) sum += a->states[i];
    for (int i = 0; i < N * NU; i++) sum += a->inputs[i];
    return sum - sum == 0 ? stretch(a) : NAN;
}
