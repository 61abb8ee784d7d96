// The one dialog, and the rule that a double click or a held key does a thing once.

import { $, button, el, present } from "./dom.js";
import { withdraw } from "./messages.js";

let onClosing = () => {};

/** Enter in a field presses the primary button. */
export function openDialog(title, contents, buttons = [], onClose = () => {}) {
  const dialog = $("dialog");
  const fault = el("p", { class: "fault", role: "alert" });
  const footer = el("div", { class: "buttons" }, button("Close", closeDialog), buttons);
  dialog.replaceChildren(...present([el("h2", { id: "dialog-title" }, title), contents, fault, footer]));
  withdraw();
  onClosing = onClose;
  if (!dialog.open) dialog.showModal();
}

export function closeDialog() {
  $("dialog").close();
  $("dialog").replaceChildren();
}

/** For an action of a dialog that takes a while: until it has ended, nothing else there can be started. */
export const patiently = (act) => async () => {
  const dialog = $("dialog");
  if (dialog.ariaBusy) return;
  dialog.ariaBusy = "true";
  try {
    await act();
  } finally {
    dialog.ariaBusy = null;
  }
};

const row = ({ name, summary, choose }) =>
  button([el("span", {}, name), summary && el("small", {}, summary)], patiently(choose), { class: "quiet" });

const headedRows = (choices) =>
  choices.filter((it) => !it.isSuperseded).flatMap((it, index, all) =>
    it.heading && it.heading !== all[index - 1]?.heading ? [el("h3", {}, it.heading), row(it)] : [row(it)]
  );

/** A search field over { name, summary, heading, isSuperseded, choose }. Only a search shows what is superseded. */
export function chooser(choices, placeholder) {
  const list = el("div", { class: "choices" });
  const search = el("input", { type: "search", placeholder, "aria-label": placeholder, oninput: filter });
  function filter() {
    const words = search.value.toLowerCase().split(/\s+/);
    const within = (text) => words.every((word) => text.toLowerCase().includes(word));
    const named = choices.filter((it) => within(it.name));
    const described = choices.filter((it) => !within(it.name) && within(`${it.name} ${it.summary ?? ""}`));
    const rows = search.value.trim() ? [...named, ...described].map(row) : headedRows(choices);
    list.replaceChildren(...rows.length ? rows : [el("p", { class: "soft" }, "Nothing matches.")]);
  }
  filter();
  return [search, list];
}

$("dialog").addEventListener("close", () => {
  if ($("dialog").open) return;
  $("dialog").replaceChildren();
  onClosing();
});
$("dialog").addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("input")) return;
  event.preventDefault();
  $("dialog .primary:not([hidden]), dialog .choices button")?.click();
});

// In a dialog or a panel, the first click changes what lies under the pointer, and the second is not meant for that.
let wasChanging = false;
addEventListener("click", (event) => {
  const isChanging = event.composedPath().some((it) => it instanceof Element && it.matches("dialog, .panel"));
  if (event.detail === 1) wasChanging = isChanging;
  if (event.detail > 1 && (isChanging || wasChanging)) event.stopPropagation();
}, true);

addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.repeat || event.target["matches"]("textarea")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);
