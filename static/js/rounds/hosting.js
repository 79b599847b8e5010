// The rounds on the console and the presenter view (templates/analytics/rounds/slots.html).

import { atMost, setText } from "../dom.js";
import { recall, remember } from "../preferences.js";
import { connect } from "../socket.js";

const root = document.querySelector("[data-rounds]");
const part = (name) => root.querySelector(`[data-${name}]`);
const isPresenting = "presenting" in root.dataset;
let shownResults = "";
let latest = null;
let dismissed = null;

function show(name, isShown) {
  for (const element of root.querySelectorAll(`[data-${name}]`)) element.hidden = !isShown;
}

function status(round) {
  if (round.has_stimuli) return stimulusStatus(round) + (round.tapped ? ` ${round.tapped} tapped an answer instead.` : "");
  const answered = `${round.tapped} ${round.tapped === 1 ? "person has" : "people have"} answered.`;
  if (isPresenting) return `Tap your answer on your page. ${answered}`;
  return `${answered} ${round.tapped < round.least ? `A result needs ${round.least}.` : "Nobody sees the result until you close the question."}`;
}

function stimulusStatus(round) {
  const people = `${round.people} ${round.people === 1 ? "person is" : "people are"} in.`;
  if (!round.is_running) {
    const needs = round.people < round.least ? `It needs ${round.least}.` : `It takes up to ${atMost(round.length_s)}.`;
    const unable = round.unable ? ` ${round.unable} more cannot count without a signal and a practice.` : "";
    return `The invitation is on everyone’s page. ${people} ${needs}${unable}`;
  }
  if (round.elapsed_s > round.length_s) return "Working out the result.";
  return `${round.is_practising ? "People are practising." : "People are answering."} ${people}`;
}

function showOpen(round) {
  setText(part("question"), round.question);
  setText(part("status"), status(round));
  Object.assign(root.querySelector("progress"), { hidden: !round.is_running, value: round.length_s ? round.elapsed_s / round.length_s : 0 });
  if (isPresenting) return;
  setText(part("kind"), round.kind);
  Object.assign(part("begin"), { hidden: round.is_running || !round.has_stimuli, disabled: round.people < round.least });
  const isTooFew = round.tapped < round.least;
  Object.assign(part("close"), { hidden: round.is_running || (round.has_stimuli && isTooFew), disabled: isTooFew });
  setText(part("close"), round.has_stimuli ? "Close with the tapped answers only" : "Close and show the result");
  part("close").classList.toggle("primary", !round.has_stimuli);
  part("begin").form.elements.round.value = round.id;
}

function showRounds() {
  const { open, finished, headline } = latest;
  // The browser remembers a dismissal, so the console's button reaches the presenter's window too.
  const isAnnounced = Boolean(headline) && !open && ![dismissed, recall("dismissed-round")].includes(headline.id);
  show("when-open", open);
  show("when-idle", !open);
  show("when-empty", !open && !finished);
  show("finished", finished && !open);
  show("when-announced", isAnnounced);
  if (open) showOpen(open);
  if (isPresenting) {
    root.hidden = !open && !isAnnounced;
    setText(part("announced-question"), headline?.question ?? "");
    setText(part("announced-answer"), headline?.text ?? "");
  } else if (finished !== shownResults) {
    // The server's templates made this, and escaped whatever people typed.
    part("finished").innerHTML = shownResults = finished;
  }
}

part("dismiss").addEventListener("click", () => {
  dismissed = latest.headline.id;
  remember("dismissed-round", dismissed);
  showRounds();
});

connect(root.dataset.rounds, {
  onMessage(message) {
    latest = message;
    showRounds();
  },
  onDown: () => setText(part("status"), "The connection to the server was lost."),
});
