/* Model-exchange FMUs that are solved together, as one system of equations with one integrator.
 * A lone FMU is a system of one member. `../joint_system.py` lays these structs out.
 *
 * The states of a member are kept in its own adapter between communication steps, so saving and
 * restoring the members is all that a rollback needs. */
#ifndef COSIM_JOINT_SYSTEM_H
#define COSIM_JOINT_SYSTEM_H

#include "types.h"

typedef struct {
    Adapter *fmu;
    int64_t first_state, first_indicator; /* Its places in the vectors of the system. */
    int64_t unsent;       /* Whether a continuous input has a value that the FMU has not had. */
    int64_t needs_update; /* Whether its discrete states must be updated again at this event. */
} Member;

/* A connection between two members. `output` and `input` count the variables of their adapters. */
typedef struct {
    Member *source, *target;
    int64_t output, input, n_pairs;
    const double *pairs; /* Values, each followed by the value that replaces it. */
    double gain, offset;
    double floor, peak; /* The input's error is measured against these, and its present size. */
    double at_update;   /* The input when its member's discrete states were last updated. */
} InnerConnection;

/* The continuous connections from `first` up to `end`, in the order of their dependencies. If they
 * make an algebraic loop, the inputs of the first `n_tears` are its unknowns. */
typedef struct {
    const char *signals; /* Their names, for messages. */
    int64_t first, end, n_tears, has_jacobian;
    double *work;     /* Room for six vectors. */
    double *jacobian; /* Its LU factors, which are kept for as long as they serve. */
    int32_t *pivots;
} Block;

typedef struct JointSystem {
    int64_t solver, n_members, n_states, n_indicators, n_blocks;
    int64_t n_connections, n_continuous; /* The discrete connections follow the continuous ones. */
    Member *members;
    InnerConnection *connections;
    Block *blocks;
    double tolerance;
    Cvode cvode;
    double *states, *previous; /* The states now, and before the integrator's present step. */
    double *work;              /* Room for nine vectors of states. */

    WatchdogSlot *watchdog; /* That of the thread which is calling the members. */
    Member *current;        /* The member that was last called, to which an error belongs. */
    Member *crossing;       /* The last whose event indicator changed its sign, or NULL. */
    double began, time;     /* The start of the communication step, and the time of the point. */
    int64_t trial, reinit;
    int64_t just_started; /* Whether the members have yet to iterate their first event together. */
    int64_t time_moved;   /* Whether an event lies a rounding error after the last completed step. */
    /* The order of the connections rests on the dependencies that the members declare. It is
     * checked at the first point after `checked_until`, and always once it has proved wrong. */
    double checked_until;
    int64_t order_is_wrong;

    /* A point is rejected if a shorter step may avoid what is wrong there. `reason` becomes an
     * error of the member `rejecting` only if no step is short enough. */
    int64_t rejected, rejections;
    Member *rejecting;
    char reason[600];
} JointSystem;

/* Loop over the members. Each becomes the current one, and `fmu` is its adapter. */
#define EACH_MEMBER(system, fmu)                                                                  \
    for (Member *member = system->members; member < system->members + system->n_members; member++) \
        for (Adapter *fmu = turn_to(system, member); fmu; fmu = NULL)

static inline Adapter *turn_to(JointSystem *system, Member *member) {
    system->current = member, system->watchdog->fmu_index = member->fmu->index;
    return member->fmu;
}

/* A member that is still in initialisation mode only follows its inputs. */
static inline bool is_integrated(const Adapter *fmu) { return fmu->phase != INITIALISING; }

/* Reject the present point, on behalf of the current member. Returns false. */
bool reject(JointSystem *system, const char *format, ...);

/* Whether a call at the present point succeeded. The status Discard rejects the point. */
bool check_at_point(JointSystem *system, int status, const char *doing);

/* Log the reason for the last rejection as an error. Returns false. */
bool log_rejection(JointSystem *system);

#endif
