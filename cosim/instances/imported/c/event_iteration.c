#include "event_iteration.h"

#include <math.h>
#include <string.h>

#include "inner_connections.h"
#include "log.h"
#include "model_exchange.h"

enum { MAX_ROUNDS = 1000 };
#define UNSETTLED "its discrete states do not converge at an event"

/* Pass on the signals. A member needs another update if that changes one of its inputs. */
static bool pass_changes(JointSystem *system) {
    NEED(pass_all_values(system) || (system->rejected && log_rejection(system)));
    for (int64_t k = 0; k < system->n_connections; k++) {
        const InnerConnection *c = system->connections + k;
        const double allowed =
            k < system->n_continuous ? system->tolerance * (c->floor + fabs(c->at_update)) : 0;
        if (fabs(*input_of(c) - c->at_update) > allowed && is_integrated(c->target->fmu))
            c->target->needs_update = true;
    }
    return true;
}

/* The next member sees the result, so a chain of sampled parts acts within one instant. */
static bool update_member(JointSystem *system, Member *member) {
    bool again = false;
    NEED(update_discrete(member->fmu, &again));
    member->needs_update = again;
    if (!system->n_connections || member->fmu->sent_cache[ENDED]) return true;
    for (InnerConnection *c = system->connections; c < system->connections + system->n_connections;
         c++)
        if (c->target == member) c->at_update = *input_of(c);
    return note_signs(member->fmu) && pass_changes(system);
}

/* Even a very small change of an input may take an event indicator across zero. */
static bool find_crossed_members(JointSystem *system) {
    EACH_MEMBER (system, fmu) {
        if (!is_integrated(fmu) || member->needs_update) continue;
        NEED(check_status(get_indicators(fmu), WHEN_INDICATORS_READ));
        member->needs_update = has_crossed(fmu);
    }
    return true;
}

static Member *first_to_update(const JointSystem *system) {
    for (int64_t k = 0; k < system->n_members; k++)
        if (system->members[k].needs_update) return system->members + k;
    return NULL;
}

bool handle_event(JointSystem *system) {
    system->just_started = false, system->reinit = true;
    EACH_MEMBER (system, fmu) {
        fmu->sent_cache[FMU_TIME] = system->time, fmu->sent_cache[PENDING] = false;
        if ((member->needs_update = is_integrated(fmu))) NEED(enter_event_mode(fmu));
    }
    NEED(pass_changes(system));
    for (int rounds = 0; first_to_update(system); rounds++) {
        if (rounds > MAX_ROUNDS)
            return turn_to(system, first_to_update(system)), log_error(UNSETTLED);
        EACH_MEMBER (system, fmu) {
            if (member->needs_update) NEED(update_member(system, member));
            if (fmu->sent_cache[ENDED]) return true;
        }
        if (system->n_connections) NEED(find_crossed_members(system));
    }
    EACH_MEMBER (system, fmu) {
        if (!is_integrated(fmu)) continue;
        NEED(leave_event_mode(fmu));
        memcpy(system->states + member->first_state, fmu->states,
               (size_t)fmu->n_states * sizeof *fmu->states);
        fmu->reinit = false;
    }
    return true;
}

bool handle_first_event(Adapter *self) {
    self->system->just_started = self->system->n_connections > 0;
    bool again = true;
    for (int rounds = 0; again; rounds++) {
        if (rounds > MAX_ROUNDS) return log_error(UNSETTLED);
        NEED(update_discrete(self, &again));
        if (self->sent_cache[ENDED]) return true;
    }
    return leave_event_mode(self);
}
