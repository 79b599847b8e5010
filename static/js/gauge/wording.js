// What the gauge says, in each mode and state. A host meets no EEG jargon here.

import { percent } from "../dom.js";

const SURE = 0.8;

export const MODES = {
  attend: {
    meaning: "attending",
    most: "Most are attending",
    notMost: "Half or fewer are attending",
    claim: "more than half are attending",
    alert: "Attention has stayed low. A question or a break may help.",
  },
  dual_task: {
    meaning: "attention to spare",
    most: "Most have attention to spare",
    notMost: "Half or more are occupied",
    claim: "more than half have attention to spare",
    alert: "Spare attention has stayed low: people are absorbed, or their minds are elsewhere.",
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

const STATES = {
  live: verdict,
  waiting: ({ headcount }) => ["Not started yet", `${headcount.ready} ready so far.`],
  calibrating: ({ headcount, min_group_size: least }) => [
    "People are calibrating",
    `${headcount.ready} ready and ${headcount.calibrating} on the way. The gauge needs ${least}.`,
  ],
  too_few: ({ min_group_size: least }) => [
    "Too few people",
    `The gauge needs ${least} people with a good signal, so that nobody can be singled out. A weak signal counts as part of a person.`,
  ],
  uncertain: () => ["Not enough evidence", "The range is too wide to act on. It narrows as more tones are heard."],
  stale: () => ["Stale: no fresh reading", "The last figure is too old to show. The gauge recovers by itself."],
  round: () => ["A round is under way", "The tones have stopped for it. The gauge comes back when it ends."],
  paused: () => ["Paused", "No tones are playing, and nothing is being estimated."],
  ended: () => ["The session has ended", "Nothing more is being recorded."],
  reconnecting: () => ["Reconnecting", "The connection to the server was lost. Trying again."],
  closed: () => ["No longer available", "Access to this gauge has ended."],
};

/** [headline, explanation] */
export const describe = (snapshot) => STATES[snapshot.showing](snapshot);
