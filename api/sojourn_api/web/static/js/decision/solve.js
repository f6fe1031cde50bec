// The requests behind a PM decision: the best age, its cost curve, what moves it, and its doubt.

import { insist } from "../api.js";
import { outline } from "../form/sketch.js";
import { rough } from "../format.js";
import { numbersIn, valueAt } from "../pointer.js";
import { A_NUMBER, isAmount, isPositive } from "../steps/editor.js";
import { unpriced } from "../steps/equipment.js";
import { piecesOf, pmAge, takesPm } from "../study/parts.js";
import { fitBehind } from "../study/study.js";
import { rescaled } from "../study/units.js";
import { label } from "../words.js";

export const CONFIDENCE = 0.9;
export const SWING = 0.2;
/** A PM age of this many mean lives is never reached, so it stands for running to failure. */
const NEVER = 1e4;
/** The search ends at the age that so small a share of units reaches. */
const SURVIVORS = 1e-3;
/** A fitted duration is left out of the doubt if changing it by `SWING` moves the answer by less than this share. */
const IMMATERIAL = 0.01;
/** PM pays only if it beats running to failure by this share, which is about what the inputs can be known to. */
const WORTHWHILE = 0.005;
const [CURVE_POINTS, BAND_POINTS] = [30, 11];

export const candidates = (system) => piecesOf(system).filter(takesPm);

export function pieceOf({ system, decision }) {
  const pieces = candidates(system);
  return pieces.length === 1 ? pieces[0] : pieces.find(({ name }) => name === decision.part);
}

export const byCost = ({ decision }) => decision.goal !== "down_time";

/** What is still to be entered, as [pointer, message]. */
export function faultsOf(input) {
  const [piece, { decision }] = [pieceOf(input), input];
  if (!piece) return [["/decision/part", "Choose the part whose PM age is to be decided."]];
  const { system } = piece;
  const prices = byCost(input) ? unpriced(input, (other) => other.pointer === piece.pointer || other.system.pm) : [];
  const doubt = decision.price_doubt;
  return [
    ...prices.map((key) => [
      `/economics/${key}`,
      "A blank price is not taken as free. Enter it, or 0 if it costs nothing.",
    ]),
    !system.pm && !numbersIn(decision.pm).length && ["/decision/pm", "Say how long a PM takes."],
    system.type === "standby" && !system.recall && !decision.pm_clash && ["/decision/pm_clash", "Choose one."],
    system.recall &&
      pmAge(system) !== undefined &&
      !isPositive(Number(pmAge(system))) && [`${piece.pointer}/recall/value`, A_NUMBER],
    system.recall?.type === "deterministic" &&
      pmAge(system) === undefined && [`${piece.pointer}/recall/value`, A_NUMBER],
    doubt !== undefined &&
      !(isAmount(doubt) && doubt < 100) && ["/decision/price_doubt", "Give a percentage from 0 to under 100."],
  ].filter(Boolean);
}

/** Gives a unit or a pair PM at an age, or none. Its PM time and its rule for a clash are kept in `decision` meanwhile. */
export function setPm(system, decision, recall) {
  if (system.recall) {
    decision.pm = system.pm;
    if (system.type === "standby") decision.pm_clash = system.recall_waits ? "waits" : "starts";
  }
  for (const key of ["recall", "pm", "recall_waits"]) delete system[key];
  if (!recall) return;
  Object.assign(system, { recall, pm: structuredClone(decision.pm) ?? { type: "deterministic" } });
  if (system.type === "standby" && decision.pm_clash === "waits") system.recall_waits = true;
}

/** Revenue that is lost while down is a cost of down time, so the least cost is the most profit. */
function pricesOf({ up_revenue_rate: revenue, ...prices }) {
  return revenue ? { ...prices, downtime_cost_rate: Number(prices.downtime_cost_rate ?? 0) + Number(revenue) } : prices;
}

const spread = (low, high, size) =>
  Array.from({ length: size }, (_, index) => rough(low * (high / low) ** (index / (size - 1))));

/** What the answer becomes when each input alone is `SWING` lower and higher, at the age found. */
async function swings(subject, piece, measure, ask) {
  const own = valueAt(subject, piece.pointer);
  const times = (value, factor) => value * factor;
  const moves = [
    ...["lifetime", "repair", "pm"].map((key) => ({ name: label(key), at: piece.pointer, key, move: rescaled })),
    ...["start_failure_probability", "dormant_failure_rate", "common_cause_fraction"]
      .filter((key) => own[key] > 0)
      .map((key) => ({ name: label(key), at: piece.pointer, key, move: times })),
    ...Object.keys(subject.economics ?? {})
      .filter((key) => subject.economics[key] > 0)
      .map((key) => ({ name: label(key), at: "/economics", key, move: times })),
    own.lifetime.type === "weibull" && {
      name: "Wear-out (Weibull shape)",
      at: `${piece.pointer}/lifetime`,
      key: "shape",
      move: times,
    },
  ].filter(Boolean);
  const question = subject.economics ? "profit" : "availability";
  const items = moves.flatMap(({ at, key, move }) =>
    [1 - SWING, 1 + SWING].map((factor) => {
      const moved = structuredClone(subject);
      valueAt(moved, at)[key] = move(valueAt(moved, at)[key], factor);
      return { id: key, [question]: moved };
    }),
  );
  const values = (await ask("/batch", { items })).items.map((item) => item[question]?.[measure]);
  return moves
    .map(({ name, key }, index) => ({ name, key, low: values[2 * index], high: values[2 * index + 1] }))
    .filter(({ low, high }) => low != null && high != null);
}

export async function decide(input, { ask, say, signal }) {
  insist(...faultsOf(input));
  const piece = pieceOf(input);
  const [measure, path] = [byCost(input) ? "cost_rate" : "unavailability", `${piece.pointer}/recall/value`];
  const at = (age) => {
    const subject = structuredClone({
      system: input.system,
      ...(byCost(input) && { economics: pricesOf(input.economics) }),
    });
    setPm(valueAt(subject, piece.pointer), { ...input.decision }, { type: "deterministic", value: age });
    return subject;
  };
  const stage = (text, done) => say(`Step ${done + 1} of 4: ${text}…`, done, 4);

  stage("checking the equipment", 0);
  await ask("/availability", { system: input.system });
  const { mean, times, survival } = await outline(piece.system.lifetime, signal);
  // Only what somebody entered is compared with: an age, or that there is no PM today.
  const todayAge = pmAge(piece.system) === undefined ? undefined : Number(pmAge(piece.system));
  const compared = todayAge ?? (!piece.system.recall && input.decision.today === "none" ? NEVER * mean : undefined);
  const oldest = times[survival.findIndex((share) => share < SURVIVORS)] ?? times.at(-1);
  const bounds = { low: rough(mean / 50), high: rough(Math.max(oldest, mean)) };
  const search = { ...at(compared ?? mean), minimize: measure, variables: [{ path, ...bounds }] };

  stage("finding the best age", 1);
  const best = await ask("/optimize", search);
  insist(best.status !== "optimal" && ["", best.diagnostics.warnings[0]?.message ?? "No PM age could be solved."]);
  const [{ value: exact, near_best: near, at_bound: bound }] = best.variables;
  // A round age, unless the cost jumps beside the best one.
  const age = near && rough(exact) >= near.low && rough(exact) <= near.high ? rough(exact) : exact;

  stage("tracing the curve", 2);
  const span = { low: Math.max(bounds.low, age / 4), high: Math.min(bounds.high, age * 3.5) };
  const isShown = todayAge > bounds.low / 2 && todayAge < 2 * bounds.high;
  const ages = [
    ...new Set([
      ...spread(
        Math.min(span.low, isShown ? todayAge : age),
        Math.max(span.high, isShown ? todayAge : age),
        CURVE_POINTS,
      ),
      age,
    ]),
  ].sort((a, b) => a - b);
  const measures = [...new Set([measure, "unavailability", "repair_frequency", "pm_frequency"])];
  const sweep = await ask("/sweep", { ...at(age), variables: [{ path, values: [...ages, NEVER * mean] }], measures });
  const [chosen, withoutPm] = [sweep.rows[ages.indexOf(age)].measures, sweep.rows.at(-1).measures];
  insist(
    withoutPm[measure] === null && ["", "Running to failure could not be solved, so there is nothing to judge PM by."],
  );
  const pays = bound !== "high" && chosen[measure] < (1 - WORTHWHILE) * withoutPm[measure];
  const outcome = pays ? chosen : withoutPm;
  const moves = await swings(at(pays ? age : NEVER * mean), piece, measure, ask);

  const own = valueAt(search, piece.pointer);
  const matters = (key) =>
    key === "lifetime" ||
    moves.some((move) => move.key === key && Math.abs(move.high / outcome[measure] - 1) > IMMATERIAL);
  const fitted = ["lifetime", "repair", "pm"]
    .map((key) => ({ key, fit: fitBehind(own[key], input.fits) }))
    .filter(({ fit }) => fit);
  const doubted = fitted.filter(({ key, fit }) => fit.observations && matters(key));
  const share = (input.decision.price_doubt ?? 0) / 100;
  const prices = Object.entries((share && search.economics) || {}).filter(([, price]) => price > 0);
  const uncertain = [
    ...doubted.map(({ key, fit }) => ({ path: `${piece.pointer}/${key}`, observations: fit.observations })),
    ...prices.map(([key, price]) => ({
      path: `/economics/${key}`,
      distribution: { type: "uniform", low: price * (1 - share), high: price * (1 + share) },
    })),
  ];
  const doubt = () => {
    stage("weighing the doubt, which can take a minute", 3);
    return ask("/uncertainty", {
      ...search,
      measures: [measure],
      uncertain,
      confidence: CONFIDENCE,
      include_saving: compared !== undefined,
      curve_points: BAND_POINTS,
    });
  };
  return {
    ...{
      piece,
      own,
      measure,
      age,
      near,
      bound,
      pays,
      outcome,
      withoutPm,
      todayAge,
      moves,
      fitted,
      doubted,
      best,
      sweep,
    },
    today: compared === undefined ? null : best.baseline,
    curve: { ages, values: ages.map((_, index) => sweep.rows[index].measures[measure]) },
    doubt: pays && uncertain.length > 0 && doubt,
  };
}
