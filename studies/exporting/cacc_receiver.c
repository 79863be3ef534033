/* The receiver of a cooperative adaptive cruise control, exported by cacc-redesign.
 *
 * Every number, the verdict and any WARNING are in cacc_receiver.h. Read that first.
 * The margins are proven for this logic: an edit can void them.
 */
#include "cacc_receiver.h"

#include <float.h>
#include <stdint.h>

#if FLT_RADIX != 2 || DBL_MANT_DIG != 53 || DBL_MAX_EXP != 1024
#error "The receiver needs double to be IEEE 754 binary64."
#endif

static const double forgetting[CACC_WINDOWS] = CACC_FORGETTING;
static const double threshold_low[CACC_WINDOWS] = CACC_THRESHOLD_LOW;
static const double threshold_high[CACC_WINDOWS] = CACC_THRESHOLD_HIGH;

/* Reads the exponent's bits through a volatile, as -ffast-math lets a compiler assume that
 * isfinite(x) and x == x are true. */
static int is_finite(double value)
{
    const uint64_t exponent = UINT64_C(0x7FF0000000000000);
    volatile union {
        double number;
        uint64_t bits;
    } view;

    view.number = value;
    return (view.bits & exponent) != exponent;
}

static double limited(double message)
{
    if (message < CACC_MESSAGE_LOW) {
        return CACC_MESSAGE_LOW;
    }
    if (message > CACC_MESSAGE_HIGH) {
        return CACC_MESSAGE_HIGH;
    }
    return message;
}

/* Compares the change of speed that the last sample's message claimed with the one measured.
 * Returns 1 for an alarm. */
static int monitor(cacc_receiver *receiver, double front_speed)
{
    const double lagged = CACC_FADE * receiver->lagged + (1.0 - CACC_FADE) * receiver->message;
    const double claimed =
        CACC_SAMPLE_TIME * receiver->message - CACC_LAG * (lagged - receiver->lagged);
    const double measured = front_speed - receiver->front_speed;
    int alarm = 0;
    int window;

    for (window = 0; window < CACC_WINDOWS; ++window) {
        const double residual =
            forgetting[window] * receiver->residuals[window] + (claimed - measured);

        receiver->residuals[window] = residual;
        if (!(residual >= threshold_low[window] && residual <= threshold_high[window])) {
            alarm = 1;
        }
    }
    receiver->lagged = lagged;
    receiver->front_speed = front_speed;
    return alarm;
}

/* Puts the newest message in use. Returns 0, and keeps the old one, if there is none. */
static int take_message(cacc_receiver *receiver)
{
    double newest;

    if (!receiver->has_newest) {
        return 0;
    }
    /* Cleared before the read, so that a message that arrives meanwhile is not lost. */
    receiver->has_newest = 0;
    /* Read once, and checked afterwards: even a half-written value cannot leave the limits, or
     * differ between the monitor and the controller. */
    newest = receiver->newest;
    if (!is_finite(newest)) {
        return 0;
    }
    receiver->message = limited(newest);
    return 1;
}

static void fall_back(cacc_receiver *receiver, cacc_state cause)
{
    receiver->state = cause;
    receiver->message = 0.0;
}

void cacc_start(cacc_receiver *receiver, double front_speed)
{
    int window;

    receiver->state = CACC_ACTIVE;
    receiver->has_newest = 0;
    receiver->silent_samples = 0u;
    /* The proof starts at rest. A monitor that started at a received message would let the
     * sender choose its state, and hide a false message behind it. */
    receiver->message = 0.0;
    receiver->lagged = 0.0;
    for (window = 0; window < CACC_WINDOWS; ++window) {
        receiver->residuals[window] = 0.0;
    }
    receiver->front_speed = front_speed;
    if (!is_finite(front_speed)) {
        fall_back(receiver, CACC_BAD_SPEED);
    }
}

void cacc_receive(cacc_receiver *receiver, double message)
{
    if (is_finite(message)) {
        receiver->newest = message;
        receiver->has_newest = 1;
    }
}

double cacc_step(cacc_receiver *receiver, double front_speed)
{
    if (receiver->state != CACC_ACTIVE) {
        return 0.0;
    }
    if (!is_finite(front_speed)) {
        fall_back(receiver, CACC_BAD_SPEED);
    } else if (monitor(receiver, front_speed)) {
        fall_back(receiver, CACC_ALARM);
    } else if (take_message(receiver)) {
        receiver->silent_samples = 0u;
    } else {
        /* Counting stops at the time-out, so it cannot overflow. */
        receiver->silent_samples += 1u;
        if (receiver->silent_samples >= CACC_TIMEOUT_SAMPLES) {
            fall_back(receiver, CACC_TIMED_OUT);
        }
    }
    return receiver->message;
}
