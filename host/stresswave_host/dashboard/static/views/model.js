// A wearer's sittings, a model trained from them beside the current one, and deployment.

import { Unreachable, address, get, poll, post } from "../api.js";
import { fill, h, refresh } from "../dom.js";
import { count, dayAndTime, duration, percent } from "../format.js";
import { modelTitle } from "../parts/standing.js";
import { action, empty, heading, meter, notice, options, panel } from "../parts/widgets.js";

const VERDICTS = { better: "good", no_better: "warn", worse: "warn" };
const ORIGINS = { device: "Current", file: "Given", shipped: "Shipped", none: "Guessing" };
const HOW = "The new model is tested on blocks that were left out of its training, beside the one that the device runs now.";

function sittingList(sittings) {
  const line = ({ id, started, device, blocks, seconds, outcome, fetched, simulated }) => {
    const status = [outcome ?? "not ended", !fetched && "still on the device", simulated && "simulated"];
    return h(
      "li",
      h("a", { href: `#/sitting/${id}` }, dayAndTime(started)),
      h("span.muted", `${count(blocks, "block")}, ${duration(seconds)}, on ${device} · ${status.filter(Boolean).join(", ")}`),
    );
  };
  return h("ul.sittings", sittings.toReversed().map(line));
}

function scoreCard(kind, title, model, name, score) {
  return h(
    `div.score.${kind}`,
    h("span", h("span.swatch"), title),
    h("b", percent(score.single)),
    model ? [h("span.hint", `${percent(score.smoothed)} when smoothed`), h("span.hint", name, " ", h("code", model))] : h("span.hint", "There was no model before."),
  );
}

function rounds(comparison) {
  const bar = (kind, score) => h(`div.versus.${kind}`, h("span.hint", kind === "current" && !comparison.current_model ? "guess" : kind), meter(score.single, kind), h("span.value", percent(score.single)));
  const row = (round) => h("li", h("span", round.name), h("div", bar("current", round.current), bar("new", round.new)));
  return [
    h("h3", comparison.held_out === "day" ? "Each day, left out in turn" : "Each pair of blocks, left out in turn"),
    h("ul.rounds", comparison.rounds.map(row)),
    h("p.hint", "Balanced accuracy on single 2 s windows. Guessing scores 50%, which the line marks."),
  ];
}

function result(comparison) {
  return [
    notice(comparison.neither_works ? "bad" : VERDICTS[comparison.verdict], comparison.sentence),
    h(
      "div.row.halves",
      scoreCard("current", ORIGINS[comparison.current_origin], comparison.current_model, modelTitle(comparison.current_name, comparison.current_date), comparison.current),
      scoreCard("new", "New", comparison.new_model, modelTitle("personal", comparison.made), comparison.new),
    ),
    rounds(comparison),
    h("ul.cautions", comparison.cautions.map((text) => h("li", text))),
    h("p.hint", `Trained ${dayAndTime(comparison.made)}, from ${count(comparison.sittings.length, "sitting")}.`),
  ];
}

function deployment(wearer, { new_model: model, verdict, device }, running, outcome) {
  if (running === model) {
    return notice("good", [`${device} runs the new model. `, h("a", { href: `#/device/${device}` }, "Watch it live")]);
  }
  const deploy = async () => {
    const { status, message } = await post("personal/deploy", { wearer, model });
    if (status !== "deployed") fill(outcome, notice(status === "pending" ? "warn" : "bad", message));
  };
  const better = verdict === "better";
  const text = better ? `Deploy to ${device}` : `Deploy to ${device} anyway`;
  return h(better ? "button.primary" : "button", { onclick: action(outcome, deploy) }, text);
}

export async function modelView(root, { query, signal }) {
  const wearers = await get("wearers");
  if (!wearers.length) {
    const record = h("a.button.primary", { href: "#/record" }, "Record a sitting");
    fill(root, heading("Personal model"), empty("No sittings yet", "A personal model is trained from a guided recording.", record));
    return;
  }
  const wanted = query.get("wearer") ?? (await get("devices")).find((device) => wearers.includes(device.wearer))?.wearer;
  const wearer = wearers.find((name) => name.toLowerCase() === wanted?.toLowerCase()) ?? wearers[0];
  const choose = ({ target }) => (location.hash = address("#/model", { wearer: target.value }));
  const picker = h("select.push", { "aria-label": "Wearer", onchange: choose }, options(wearers.map((name) => [name, name]), wearer));
  const [list, body, deploy, outcome, failure] = [h("div"), h("div.stack"), h("div.row"), h("div"), h("div.stack")];
  const train = h("button", { onclick: action(outcome, () => post("personal/retrain", { wearer }).finally(reload)) }, "Train and compare");
  const another = h("a.button", { href: address("#/record", { wearer }) }, "Record another");
  fill(
    root,
    heading("Personal model", picker),
    h("div.columns.reversed", panel("Sittings", list, h("div.row", train, another)), panel("Comparison", failure, body, deploy, outcome)),
  );

  function draw({ sittings, retraining, comparison, device, problems }) {
    const busy = retraining?.running;
    train.disabled = Boolean(busy);
    train.classList.toggle("primary", !sittings.every(({ id, seconds }) => !seconds || comparison?.sittings.includes(id)));
    refresh(list, sittings, sittingList);
    refresh(failure, [retraining?.error, problems], ([text]) => [text && notice("bad", text), problems.map((each) => notice("warn", each))]);
    refresh(body, busy ? retraining : comparison, () => {
      if (busy) return [h("p", `${retraining.step}…`), meter(retraining.share, "Training")];
      return comparison ? result(comparison) : h("p.muted", `Nothing has been trained yet. ${HOW}`);
    });
    refresh(deploy, [busy, comparison, device?.model], () => comparison && !busy && deployment(wearer, comparison, device?.model, outcome));
  }

  const reload = poll(
    signal,
    1000,
    async () => draw(await get("personal", { wearer })),
    (error) => error instanceof Unreachable || refresh(failure, [error.message], ([text]) => notice("bad", text)),
  );
}
