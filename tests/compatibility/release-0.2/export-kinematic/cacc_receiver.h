/* The receiver of a cooperative adaptive cruise control, exported by cacc-redesign.
 *
 * The design (kp = 0.749, kd = 2.76, h = 0.733 s, s = 8 m) is safe under the "fallback" threat: no
 * attack, alarm or jammed radio can bring the gap below 0 m or the speed above 40 m/s (critical
 * distance 3.40 m). But under the stronger "any" threat, where the attacker sends anything within
 * the message limits, for ever, as if there were no monitor, it can demand more braking than it has
 * (8.34 m/s^2). To redesign for that, run optimize with --threat any. It is feasible: it is string
 * stable and within every limit.
 *
 * threat    safe  gap margin (m)  speed margin (m/s)  braking demand (m/s^2)
 * stealthy  yes            5.684               3.401                   7.999
 * fallback  yes            3.405               3.400                   8.000
 * any       NO             0.829               2.357                   8.342
 *
 * Conditions:
 * - For the margins under "fallback" to hold: The receiver must take one message every 0.1 s, cut
 *   it to [-3.5, 2] m/s^2, and give that same value to the monitor and the controller. From 0.1 s
 *   after an alarm at the latest, it must put zero in place of every further message, for good.
 * - After a fallback the string is no longer stable: plain ACC would need h >= 1.635 s.
 * - After 0.5 s without a message the receiver falls back, as after an alarm. The "fallback"
 *   margins cover that time-out. The "stealthy" margins do NOT.
 *
 * Assumptions:
 * - The proof is for a linear car, which may creep backwards at standstill. It stands while the
 *   commands stay within vehicle.acceleration_limits.
 * - The car starts at equilibrium, and its monitor at rest: zero residuals and a lagged message of
 *   zero. A start in mid-manoeuvre is not certified, and can raise a false alarm.
 * - Margins hold behind any car whose real speed and acceleration stay inside the envelope, at any
 *   link delay. String stability and the freedom from false alarms also need its lag and delay to
 *   be in the scenario's ranges, and noise.link to cover its driveline error.
 * - Bounds hold at the sample instants. Between them, typically less than 0.001 (m or m/s) is
 *   missed at a sample time of 0.1 s, but about 0.03 at 1 s; a command may peak 0.02 m/s^2 higher.
 * - The attacker falsifies only the radio message, knows the model and the noise, and may also
 *   raise the alarm or jam the radio at the worst moment, after which the car drives on as plain
 *   ACC.
 *
 * Notes:
 * - The brakes are proven to suffice while the engine does not saturate, but its engine can
 *   saturate at 3 m/s^2. That part is tested, not proven: the worst cases and
 *   full-throttle-then-brake manoeuvres, simulated with both limits, keep a gap of 3.52 m.
 */
#ifndef CACC_RECEIVER_H
#define CACC_RECEIVER_H

#ifdef __cplusplus
extern "C" {
#endif

/* The verdict above: 1 for yes. The fingerprint is that of the scenario at the end of this file. */
#define CACC_SAFE 1
#define CACC_SAFE_AFTER_FALLBACK 1
#define CACC_FEASIBLE 1
#define CACC_FINGERPRINT "e4fa5ee7de680edaf19fecf6f07b6d44d3946dd723c35e7f19ebb32f09b86d24"

/* For your controller, which is not in these files. It must run this law, with the same gains
 * after a fallback. m is what cacc_step returns, and e = gap - s - h*v.
 *
 * "ploeg": h*du/dt + u = kp*e + kd*de/dt + kf*m, with kf = 1
 */
#define CACC_KP 0.749 /* 1/s^2 */
#define CACC_KD 2.76 /* 1/s */
#define CACC_H 0.733 /* s */
#define CACC_S 8.0 /* m */
#define CACC_KF 1.0
#define CACC_KA 0.0

/* The period of cacc_step, s, and the limits on a message, m/s^2. */
#define CACC_SAMPLE_TIME 0.1
#define CACC_MESSAGE_LOW (-3.5)
#define CACC_MESSAGE_HIGH 2.0

/* The receiver falls back at this many steps in a row without a message: 0.5 s. Until then it
 * holds the last one. Set it with --timeout. The "fallback" margins hold for any value, and the
 * "stealthy" ones do not cover a time-out. */
#define CACC_TIMEOUT_SAMPLES 5u

/* The monitor, for the message m in use and the measured speed z of the car in front:
 *
 *     a[k+1] = FADE a[k] + (1 - FADE) m[k]
 *     r[k+1] = FORGETTING r[k] + SAMPLE_TIME m[k] - LAG (a[k+1] - a[k]) - (z[k+1] - z[k])
 *
 * There is a residual r, in m/s, for each window: 0.5, 2, 8 s.
 * One that leaves its thresholds raises the alarm. */
#define CACC_WINDOWS 3
#define CACC_LAG 0.4 /* s */
#define CACC_FADE 0.7788007830714049
#define CACC_FORGETTING { \
    0.8187307530779818, \
    0.951229424500714, \
    0.9875778004938814, \
}
#define CACC_THRESHOLD_LOW { \
    -1.3316140154615728, \
    -2.0264542488838257, \
    -3.407758944311285, \
}
#define CACC_THRESHOLD_HIGH { \
    1.3316288874104072, \
    2.032459719460585, \
    3.4652050267154486, \
}

/* In every state but CACC_ACTIVE the message is zero, until the next cacc_start. */
typedef enum {
    CACC_OFF = 0,   /* zero-initialized, and not started yet */
    CACC_ACTIVE,    /* messages reach the controller */
    CACC_ALARM,     /* a residual left its thresholds */
    CACC_TIMED_OUT, /* no finite message came in time */
    CACC_BAD_SPEED  /* the measured speed was NaN or infinite */
} cacc_state;

/* Read `state` and `residuals` as you like, and write nothing. A fallback freezes both. */
typedef struct {
    cacc_state state;
    double residuals[CACC_WINDOWS];
    double message;     /* m, in use over this sample */
    double lagged;      /* a */
    double front_speed; /* z, at the start of this sample */
    unsigned int silent_samples;
    /* The latch: all that cacc_receive touches. */
    volatile double newest;
    volatile unsigned char has_newest; /* one byte, so never half-written */
} cacc_receiver;

/* Starts the receiver, in place of the first step. The message over that sample is zero.
 * `front_speed` is the measured speed of the car in front, m/s: own speed plus relative speed.
 *
 * Call it in steady following, once the radio is up: the monitor and the time-out run from here.
 * It is also the only way out of a fallback. The margins do not cover a start in mid-manoeuvre, so
 * never restart on a timer or because messages are back: an attacker could pick the moment. */
void cacc_start(cacc_receiver *receiver, double front_speed);

/* Latches a message, m/s^2. Call it for each one that arrives. Only the newest before a step is
 * ever used, and one that is NaN or infinite counts as lost.
 *
 * It may interrupt the other two functions, or be interrupted by them, on the same core. From
 * another core, put one lock around all three. */
void cacc_receive(cacc_receiver *receiver, double message);

/* Call it every CACC_SAMPLE_TIME, with the speed measured at that instant, or NaN if there is none.
 * Returns the message m for the controller to use from now until the next step. It is finite and
 * within the limits. The controller must see no other message, and must not delay this one.
 *
 * The step that finds an alarm already returns zero. So one message acts from the one that raised
 * the alarm on, where the "fallback" margins allow 2. */
double cacc_step(cacc_receiver *receiver, double front_speed);

#ifdef __cplusplus
}
#endif

#endif

/* The scenario that this belongs to. Less the leading stars, it is a file for `redesign assess`.
 *
 * [vehicle]
 * tau = 0.2                      # driveline lag, s
 * actuator_delay = 0.15          # from a command to the driveline, s
 * length = 4.5                   # used for road capacity only, m
 * gain = 1.0                     # delivered over commanded acceleration
 * acceleration_limits = [-8.0, 3.0] # hardest commands that brakes and engine obey, m/s^2
 *
 * [predecessor]                  # The car in front: a number or a range. By default it is like this car.
 * tau = [0.1, 0.5]               # its driveline lag, s
 * actuator_delay = [0.1, 0.3]    # its actuator delay, s
 *
 * [link]
 * delay = 0.1                    # whole latency, message period included, s
 * sample_time = 0.1              # period of the messages and of the monitor, s
 * message = "command"            # the sender's "command", or its "measured" acceleration
 * message_limits = [-3.5, 2.0]   # the receiver cuts each message to these, m/s^2
 *
 * [envelope]                     # What the predecessor may do.
 * speed = [0.0, 35.0]            # least and greatest speed, m/s
 * acceleration = [-3.5, 2.0]     # hardest braking and acceleration commanded, m/s^2
 *
 * [noise]                        # Peak bounds.
 * link = 0.2                     # on the acceleration in the message, m/s^2
 * measurement = 0.1414           # norm of the noise on the monitor's five measurements
 * distance = 0.25                # on the controller's gap, m
 * velocity = 0.1                 # on the controller's relative speed, m/s
 * driveline = 0.2                # error in the acceleration that the driveline delivers, m/s^2
 * predecessor_speed = 0.25       # on the speed that the "kinematic" monitor measures; else 1.414 * measurement, m/s
 *
 * [critical]                     # The states that count as harm.
 * min_gap = 0.0                  # a smaller gap is a collision, m
 * speed_limit = 40.0             # a greater speed is harm, m/s
 * speed_weight = 1.0             # metres of margin that 1 m/s is worth, s
 *
 * [threat]                       # What the attacker may do.
 * level = "fallback"             # "stealthy": no alarm; "fallback": alarms and jamming too; "any": no monitor
 * reaction_time = 0.1            # from an alarm to dropping the feedforward, s
 *
 * [monitor]
 * kind = "kinematic"             # "iss" or "tuned", which need an exact model, or "kinematic", for real cars
 * settling_time = 20.0           # of the "tuned" estimator, s
 * windows = [0.5, 2.0, 8.0]      # over which the "kinematic" monitor compares speeds, s
 *
 * [controller]                   # The control law that kp, kd, h and s belong to.
 * law = "ploeg"                  # "ploeg": h u' + u = kp e + kd e' + kf m, or "direct": u = kp e + kd dv - ka a + kf m
 * feedforward = 1.0              # kf, the gain on the message; 0 is plain ACC
 * acceleration_feedback = 0.0    # ka, of the "direct" law
 *
 * [design]                       # The gains, headway and standstill distance of one car. In a scenario, the baseline.
 * kp = 0.749                     # gain on the spacing error, 1/s^2
 * kd = 2.76                      # gain on its rate, 1/s
 * h = 0.733                      # time headway, s
 * s = 8.0                        # standstill distance, m
 *
 * [search]                       # Where a study looks: a range, or one number to hold it fixed.
 * kp = [0.05, 3.0]               # gain on the spacing error, 1/s^2
 * kd = [0.1, 4.0]                # gain on its rate, 1/s
 * h = [0.2, 1.5]                 # time headway, s
 * s = [1.0, 8.0]                 # standstill distance, m
 *
 * [limits]                       # Without these the answer is always "drive far apart".
 * cruise_speed = 30.0            # where max_gap and road capacity are taken, m/s
 * max_gap = 30.0                 # greatest s + h * cruise_speed, m
 * min_phase_margin = 35.0        # least phase margin of the loop, deg
 * max_noise_acceleration = 1.0   # greatest peak caused by noise alone, m/s^2
 * gain_tolerance = 0.0           # 0.05: everything must hold with kp and kd 5% off, too
 */
