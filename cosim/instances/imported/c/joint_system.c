#include "joint_system.h"

#include <stdarg.h>
#include <stdio.h>

#include "log.h"

bool reject(JointSystem *system, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(system->reason, sizeof system->reason, format, arguments);
    va_end(arguments);
    system->rejected = true, system->rejections++, system->rejecting = system->current;
    return false;
}

bool check_at_point(JointSystem *system, int status, const char *doing) {
    if (status == fmi2OK || status == fmi2Warning) return true;
    if (status == fmi2Discard)
        return reject(system,
                      "it returned the status Discard %s at t = %.6g s, and no shorter step avoids "
                      "that; look for a parameter or an input that is out of its range",
                      doing, system->time);
    system->rejected = false;
    return check_status(status, doing);
}

bool log_rejection(JointSystem *system) {
    turn_to(system, system->rejecting);
    return log_error("%s", system->reason);
}
