// What the gauge says, in each mode and state. A host meets no EEG jargon here.

import { atMost, percent } from "../dom.js";

const SURE = 0.8;

export const MODES = {
  attend: {
    meaning: "paying attention",
    most: "Most are paying attention",
    notMost: "Half or fewer are paying attention",
    claim: "more than half are paying attention",
    alert: "Attention has stayed low. A question or a break may help.",
  },
  dual_task: {
    meaning: "attention to spare",
    most: "Most have attention to spare",
    notMost: "Half or more are occupied",
    claim: "more than half have attention to spare",
    alert: "Spare attention has stayed low: people are absorbed, or their minds are elsewhere.",
  },
  speech: {
    meaning: "its baseline",
    alert: "The group has followed less closely for a while. A question or a break may help.",
  },
};

export const DIRECTIONS = { rising: "↗ Rising", falling: "↘ Falling", steady: "→ Steady" };

function verdict({ mode, now }) {
  const words = MODES[mode];
  const sure = Math.max(now.p_majority, 1 - now.p_majority);
  if (sure < SURE) return ["Too close to call", `${percent(now.p_majority)}% likely that ${words.claim}.`];
  const chance = sure > 0.99 ? "Over 99" : percent(sure);
  return [now.p_majority > 0.5 ? words.most : words.notMost, `${chance}% sure of that.`];
}

const LEVEL_WORDS = {
  closer: ["Following more closely", "The group follows the speaker more closely than in its baseline."],
  similar: ["No clear change", "The baseline lies inside the range, so any difference may be chance."],
  less: ["Following less closely", "The group follows the speaker less closely than in its baseline."],
};

function checkResult({ checks: { latest }, elapsed_s: elapsedS }) {
  const minutes = Math.floor((elapsedS - latest.at_s) / 60);
  const ago = minutes < 1 ? "just now" : `${minutes} min ago`;
  if (latest.share == null) return ["The last check gave no figure", `It ended ${ago}. It had too few people or too little evidence, or it was interrupted.`];
  const [headline, explanation] = verdict({ mode: "attend", now: latest });
  return [minutes < 1 ? headline : headline.replace(" are ", " were "), `Checked ${ago}. ${explanation}`];
}

function checkUnderWay({ checks }) {
  const secondsLeft = 5 * Math.ceil(checks.seconds_left / 5);
  return ["Checking attention", secondsLeft ? `People are counting ${checks.has_pictures ? "pictures" : "tones"} for ${secondsLeft} more seconds at most.` : "The result is on its way."];
}

/** One line about the checks of a speech session, whose dial shows something else. */
export function describeCheck(snapshot) {
  const { checks, showing } = snapshot;
  if (!checks || !checks.latest || ["reconnecting", "stale", "checking"].includes(showing)) return "";
  const { share, low, high } = checks.latest;
  const figure = share == null ? "" : `Last attention check: ${percent(share)}%, likely ${percent(low)}–${percent(high)}%. `;
  return figure + checkResult(snapshot).join(". ");
}

const STATES = {
  live: verdict,
  following: ({ speech }) => LEVEL_WORDS[speech.word],
  learning: ({ speech }) => [
    "Learning how this group listens",
    speech.learning_left_s ? `The gauge needs about ${atMost(15 * Math.ceil(speech.learning_left_s / 15))} more of speech to find the group’s baseline.` : "The gauge needs a little more speech for a figure.",
  ],
  gathering: () => ["Waiting for more speech", "After a break, the figure needs about 15 seconds of speech. The baseline is kept."],
  silent: () => ["Nobody is speaking", "Silence says nothing about attention. The gauge comes back with the speech."],
  muted: () => ["The host’s sound is muted", "The gauge hears nothing, so it says nothing about attention."],
  no_microphone: () => ["The gauge hears no speaker", "The host’s page is not listening to a microphone or to shared sound."],
  no_tracking: () => ["No tracking above chance", "The headsets show no sign of this voice. Check that the host’s page hears what the audience hears. This does not mean that people drifted off."],
  sound_changed: () => ["The sound has changed", "The level cannot be trusted now. This says nothing about attention. Check the host’s microphone for other voices or noise, and the call for an unsteady connection."],
  unchecked: ({ checks }) => ["No check yet", checks.next_in_s === null ? "A figure appears after the host’s first attention check." : `The first attention check begins in ${atMost(5 * Math.ceil(checks.next_in_s / 5) || 5)} at most.`],
  checking: checkUnderWay,
  checked: checkResult,
  waiting: ({ headcount }) => ["Not started yet", `${headcount.ready} ready so far.`],
  calibrating: ({ headcount, min_group_size: least }) => [
    "People are calibrating",
    `${headcount.ready} ready and ${headcount.calibrating} on the way. The gauge needs ${least}.`,
  ],
  too_few: ({ min_group_size: least, speech }) => [
    "Too few people",
    `The gauge needs ${least} people with a good signal, so that nobody can be singled out.${speech ? "" : " A weak signal counts as part of a person."}`,
  ],
  uncertain: ({ speech }) => ["Not enough evidence", `The range is too wide to act on. It narrows ${speech ? "with more people and more speech" : "as more tones are heard"}.`],
  stale: () => ["Stale: no fresh reading", "The last figure is too old to show. The gauge recovers by itself."],
  round: () => ["A round is under way", "The gauge comes back when it ends."],
  paused: () => ["Paused", "Nothing is being measured until the host resumes."],
  ended: () => ["The session has ended", "Nothing more is being recorded."],
  reconnecting: () => ["Reconnecting", "The connection to the server was lost. Trying again."],
  closed: () => ["No longer available", "Access to this gauge has ended."],
};

/** [headline, explanation] */
export const describe = (snapshot) => STATES[snapshot.showing](snapshot);

/** @param {{people_behind?: number}} snapshot */
export function describeOverload({ people_behind: behind }) {
  if (!behind) return "";
  const who = behind === 1 ? "1 person is" : `${behind} people are`;
  return `The server is overloaded, so ${who} left out of this figure for now. Their EEG is scored later.`;
}

/** @param {{showing: string, checks?: {left_out: number} | null}} snapshot */
export function describeLeftOut({ checks, showing }) {
  if (!checks?.left_out || ["reconnecting", "stale", "checking"].includes(showing)) return "";
  const who = checks.left_out === 1 ? "1 person was" : `${checks.left_out} people were`;
  return `${who} left out of the last check: their page was out of view, or their signal was lost or late. They may not be paying attention.`;
}
