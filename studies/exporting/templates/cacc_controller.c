/* The control law and the hold of a cooperative adaptive cruise control, exported by cacc-redesign.
 *
 * Every number is in the headers. An edit can void the margins.
 */
#include "cacc_controller.h"

#include <stdbool.h>

static cacc_real dot(const cacc_real *row, const cacc_real *column, unsigned int length)
{
    cacc_real sum = (cacc_real)0.0;
    unsigned int i;

    for (i = 0u; i < length; ++i) {
        sum += row[i] * column[i];
    }
    return sum;
}

static void rest(cacc_controller *controller)
{
    unsigned int i;

    for (i = 0u; i < CACC_LAW_STATES; ++i) {
        controller->state[i] = (cacc_real)0.0;
    }
}

/* Ticks the receiver when a sample is due, and returns the message for the law. */
static cacc_real message_now(cacc_controller *controller, cacc_real front_speed)
{
    cacc_real message = controller->receiver.message;

    if (controller->steps == CACC_STEPS_PER_SAMPLE) {
        /* The law sees the middle of the jump. The message is then half a step late, as the
         * measurements are, and one actuator delay describes both. */
        message = (message + cacc_step(&controller->receiver, front_speed)) / (cacc_real)2.0;
        controller->steps = 0u;
    }
    controller->steps += 1u;
    return message;
}

/* Returns the command, and advances the law by one step. */
static cacc_real law(cacc_real *state, const cacc_input *input, cacc_real message)
{
    static const cacc_real output[CACC_LAW_STATES] = CACC_LAW_OUTPUT;
    static const cacc_real direct[CACC_LAW_SIGNALS] = CACC_LAW_DIRECT;
    static const cacc_real change[CACC_LAW_STATES * CACC_LAW_STATES] = CACC_LAW_CHANGE;
    static const cacc_real forcing[CACC_LAW_STATES * CACC_LAW_SIGNALS] = CACC_LAW_INPUT;
    cacc_real signals[CACC_LAW_SIGNALS];
    cacc_real before[CACC_LAW_STATES];
    unsigned int i;

    signals[0] = (input->gap - (cacc_real)CACC_S) - ((cacc_real)CACC_H * input->speed);
    signals[1] = input->relative_speed;
    signals[2] = input->acceleration;
    signals[3] = message;
    for (i = 0u; i < CACC_LAW_STATES; ++i) {
        before[i] = state[i];
    }
    for (i = 0u; i < CACC_LAW_STATES; ++i) {
        state[i] += dot(&change[i * CACC_LAW_STATES], before, CACC_LAW_STATES) +
                    dot(&forcing[i * CACC_LAW_SIGNALS], signals, CACC_LAW_SIGNALS);
    }
    return dot(output, before, CACC_LAW_STATES) + dot(direct, signals, CACC_LAW_SIGNALS);
}

static bool holds(const cacc_controller *controller, const cacc_input *input)
{
    /* By the speed and not the acceleration, whose sensor reads a slope even at standstill. */
    const bool stopping =
        (input->speed < (cacc_real)CACC_HOLD_SPEED) && (input->speed <= controller->last_speed);

    return (input->gap <= (cacc_real)CACC_HOLD_GAP) && (stopping || (controller->hold != 0u));
}

void cacc_engage(cacc_controller *controller)
{
    controller->running = 0u;
}

cacc_output cacc_control(cacc_controller *controller, const cacc_input *input)
{
    const cacc_real front_speed = input->speed + input->relative_speed;
    const int finite = cacc_is_finite(input->gap) + cacc_is_finite(input->relative_speed) +
                       cacc_is_finite(input->speed) + cacc_is_finite(input->acceleration);
    cacc_output result;
    cacc_real message;

    if (controller->running == 0u) {
        cacc_start(&controller->receiver, front_speed);
        rest(controller);
        controller->last_speed = input->speed;
        controller->steps = 0u;
        controller->hold = 0u;
        controller->running = 1u;
    }
    message = message_now(controller, front_speed);
    result.command = law(controller->state, input, message);
    if ((finite == 4) && (cacc_is_finite(result.command) != 0)) {
        result.fault = 0u;
        controller->hold = holds(controller, input) ? 1u : 0u;
        controller->last_speed = input->speed;
    } else {
        result.fault = 1u;
    }
    result.hold = controller->hold;
    if ((result.hold != 0u) || (result.fault != 0u)) {
        result.command = (cacc_real)0.0;
        rest(controller);
    }
    return result;
}
