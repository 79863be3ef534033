static cacc_real clipped(cacc_real value, cacc_real low, cacc_real high)
{
    const cacc_real raised = (value > low) ? value : low;

    return (raised < high) ? raised : high;
}

static cacc_real limited(cacc_real message)
{
    return clipped(message, (cacc_real)CACC_MESSAGE_LOW, (cacc_real)CACC_MESSAGE_HIGH);
}

/* Moves the latch's message to `held`, which keeps its value if there is none.
 * Returns false once the silence has reached the time-out. */
static bool take_message(cacc_receiver *receiver, cacc_real *held)
{
    /* Counting stops at the time-out, so it cannot overflow. */
    if (receiver->silent_samples < CACC_TIMEOUT_SAMPLES) {
        receiver->silent_samples += 1u;
    }
    if (receiver->has_newest != 0u) {
        cacc_real newest;

        /* Cleared before the read, so that a message that arrives meanwhile is not lost. */
        receiver->has_newest = 0u;
        /* Read once, and checked afterwards, so that even a half-written value does no harm. */
        newest = receiver->newest;
        if (cacc_is_finite(newest) != 0) {
            *held = newest;
            receiver->silent_samples = 0u;
        }
    }
    return receiver->silent_samples < CACC_TIMEOUT_SAMPLES;
}

