/* The companion model of a co-simulation FMU that cannot roll back, and so cannot be tried.
 *
 * Its outputs are predicted from those of the last step. D begins as the direct feedthrough that
 * was found in initialisation, and is corrected as the run goes. That is not enough for an output
 * that integrates its input, as the speed of an inertia does. The step response of a spare instance
 * shows which outputs do, and gives a model of the first order for each.
 */
#ifndef COSIM_PREDICTION_H
#define COSIM_PREDICTION_H

#include "types.h"

/* Set D, and the point of linearisation. */
void predict_outputs(Adapter *self);

/* The tangent of a nozzle's square root gives a flow even at zero head, so after a sudden opening
 * it would ask for a negative one. If the nodes' solution is such, the chord from zero takes the
 * tangent's place for this step, and the result asks for another pass. */
bool predict_again(Adapter *self);

/* Learn from the step that has been taken, from `u` and `y` to `u_trial` and `y_trial`. */
void correct_prediction(Adapter *self);

#endif
