"use strict";

const trials = [...document.querySelectorAll("article")];
const show = document.getElementById("show");
const save = document.getElementById("save");
let unsaved = false;

const choiceOf = (trial) => trial.querySelector("input:checked").value;
const noteOf = (trial) => trial.querySelector("input[type=text]").value.trim();

function refresh() {
  for (const trial of trials) {
    const choice = choiceOf(trial);
    trial.classList.toggle("chosen", choice !== "");
    trial.classList.toggle("dropped", (choice || trial.dataset.proposal) === "drop");
  }
  const count = (selector) => trials.filter((trial) => trial.matches(selector)).length;
  document.getElementById("tally").textContent =
    `${count(".dropped")} of ${trials.length} dropped, ${count(".chosen")} chosen by you` +
    (unsaved ? ", not saved" : "");
}

function filter() {
  for (const trial of trials) trial.hidden = !trial.matches(show.value);
  for (const person of document.querySelectorAll(".person")) {
    person.hidden = !person.querySelector("article:not([hidden])");
  }
}

// The apostrophe keeps a spreadsheet from running the note as a formula.
function cell(text) {
  return `"${text.replace(/^(?=[ ']*[=+\-@])/, "'").replaceAll('"', '""')}"`;
}

function reviewTable() {
  const rows = trials
    .filter(choiceOf)
    .map((trial) => [trial.dataset.place, choiceOf(trial), cell(noteOf(trial)), save.dataset.version].join());
  return ["\ufeffpath,start_s,end_s,choice,note,version", ...rows, ""].join("\n");
}

document.addEventListener("input", ({ target }) => {
  const trial = target.closest("article");
  if (!trial) return;
  // Only choices are saved, so a note on a proposal makes the proposal a choice.
  if (target.type === "text" && !choiceOf(trial)) {
    trial.querySelector(`input[value=${trial.dataset.proposal}]`).checked = true;
  }
  unsaved = true;
  refresh();
});

show.addEventListener("change", filter);

save.addEventListener("click", () => {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([reviewTable()], { type: "text/csv" }));
  link.download = "review.csv";
  link.click();
  unsaved = false;
  document.getElementById("next").hidden = false;
  refresh();
});

addEventListener("beforeunload", (event) => {
  if (unsaved) event.preventDefault();
});

// A browser restores the controls of a reloaded page after the script has run.
addEventListener("pageshow", () => {
  refresh();
  filter();
});
