/** Turns that are typed within this time were sent together, so the later one does not cancel the earlier. */
export const TOGETHER_MS = 100;
/** The service seldom answers a tool result sooner than this, so what does come sooner may be a remark. */
export const REMARK_MS = 400;
/** How long after it has opened a stream may still be refused for its system prompt or its history. */
export const SETUP_MS = 300;
/** How long a stream may leave its input unread before it counts as blocked, and waits for the service pause. */
export const BLOCKED_MS = 500;
/** How long a new stream may take to report the first speech in a backlog of audio. */
export const BACKLOG_MS = 500;
/** How long the service takes to send all of a short reply. */
export const SHORT_REPLY_MS = 500;
/** How long after the end of its audio the service may still report a barge-in on a reply. */
export const LATE_MARKER_MS = 1000;
/** The least wait for a second reply, after one that may have been the whole answer. */
export const SECOND_REPLY_MS = 1000;
/** How long after a sound has ended it is taken for noise, if it has no transcript. */
export const NOISE_MS = 300;
/** How long running tools keep an update waiting. One of them may itself be waiting for the update. */
export const UPDATE_TOOL_MS = 2000;
/** How long after the end of audio the service may take to end the user's turn and say so. */
export const END_OF_TURN_MS = 2500;
/** How long a handoff may take before the old agent asks the caller to wait. */
export const HANDOFF_FILLER_MS = 3000;
/** How long to wait for a transcript. Noise causes speech events but gets none. */
export const TRANSCRIPT_MS = 3000;
/** How long to wait for final text once the audio has played or was cut. It normally takes 0.2 s. */
export const FINAL_AFTER_PLAYBACK_MS = 3000;
/** How long a tool result or a filler keeps its turn open for a reply, which the model sometimes leaves out. */
export const FOLLOW_UP_MS = 4000;
/** How long typed text waits behind replies that nobody wants, before it moves to a new stream. */
export const HELD_UP_MS = 5000;
/** How long to wait for final text after the last audio arrived, which matters when nothing is played. */
export const FINAL_AFTER_AUDIO_MS = 8000;
/** The most that one check of a guardrail may take. A held reply must not count as one that has stalled. */
export const MAX_GUARDRAIL_MS = 8000;
/** How long an unfinished reply may go without output. Some replies never get their END_TURN. */
export const REPLY_STALL_MS = 10_000;
/** How long a stream may leave its input unread before it is replaced. */
export const STREAM_STALL_MS = 15_000;
/** How long a new stream may take to notice speech that is replayed to it. */
export const REPLAY_MS = 15_000;
/** How long input waits for the model to begin, on each of its two tries. */
export const ANSWER_MS = 20_000;
/** How long a tool result that got no reply is still sent again if its stream fails. */
export const RESULT_EXPIRES_MS = 30_000;
/** How long a notice or a late tool result waits for a pause before it interrupts. */
export const PAUSE_WAIT_MS = 30_000;
/** How long an update waits for a quiet moment before it is forced. */
export const UPDATE_FORCE_MS = 30_000;
/** How long the session waits for the goodbye after a tool has ended the conversation. */
export const GOODBYE_MS = 30_000;
/** How long `finish` waits by default. */
export const FINISH_MS = 60_000;
/** How long a sound stream is kept while no other will open beside it. After that it may be what is in the way. */
export const KEEP_STREAM_MS = 90_000;
/** How long a call that has lost its stream goes on trying, unless `maxAttempts` is given. */
export const OUTAGE_MS = 120_000;
/** How long `ask` waits by default. */
export const ASK_MS = 120_000;
/** How long speech may last with no end reported. The speech events are undocumented, so none is relied on. */
export const MAX_SPEECH_MS = 120_000;
/** How long a stream may go without speech or a typed turn before it is rotated. The service allows 295 s. */
export const IDLE_MS = 240_000;
/** The age at which a stream is given up even if no other will open. The service cuts it at 480 s. */
export const LAST_MOMENT_MS = 470_000;
