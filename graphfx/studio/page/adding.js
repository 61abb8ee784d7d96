// The dialog that adds a node, a pedalboard effect or a preset to the recipe.

import { ask } from "./api.js";
import { control } from "./controls.js";
import { chooser, closeDialog, openDialog, patiently } from "./dialogs.js";
import { $, button, el } from "./dom.js";
import { edit } from "./editing.js";
import { redraw } from "./redraw.js";
import { update, watch } from "./store.js";

const EFFECT = "pedalboard:";

let showFields = () => {};
watch(["entries"], () => showFields());

/** It goes after the node `after`, or without one at the end. */
export async function openAdding(level, after) {
  const title = after ? `Add after ${after}` : "Add to the recipe";
  const waiting = el("p", { class: "soft" }, "Loading the installed nodes…");
  openDialog(title, waiting);
  const [types, { presets }] = await Promise.all([ask("node_types"), ask("recipes")]);
  if (!waiting.isConnected || !$("dialog").open) return;

  async function add(action, fields) {
    const recipe = await edit(action, { level, after, ...fields });
    if (!recipe) return;
    closeDialog();
    update({ node: recipe.added });
    $("#adjust").querySelector(`[aria-label="Remove ${CSS.escape(recipe.added)}"]`)?.closest("section")
      .scrollIntoView();
  }

  async function askRequired({ name: kind, summary, required }) {
    const params = {}, title = `Add ${kind}`;
    if (!required.length) return add("add_node", { kind, params });
    const [file, ...others] = required.toSorted((a, b) => b.isFile - a.isFile);
    if (file.isFile && !others.length) {
      const choose = (name) => ({ name, choose: () => add("add_node", { kind, params: { [file.name]: name } }) });
      const lead = el("p", { class: "soft" }, `${file.description ?? summary} It must lie in the studio's folder.`);
      openDialog(title, [lead, chooser((await ask("files")).map(choose), "Search")]);
      return $("dialog input").focus();
    }
    const fields = el("div", { class: "stack" });
    const field = (it) =>
      control({ ...it, value: params[it.name] }, { set: (value) => (params[it.name] = value, show()) });
    const show = showFields = () => redraw(fields, required.map(field));
    const confirm = button(
      "Add",
      patiently(() => {
        confirm.focus(); // A field that is left gives its value.
        return add("add_node", { kind, params });
      }),
      { class: "primary" },
    );
    show();
    openDialog(title, [el("p", { class: "soft" }, summary), fields], confirm, () => (showFields = () => {}));
  }

  const nodes = types.map((it) => ({
    ...it,
    summary: `${it.summary} (${it.signature})`,
    choose: () => askRequired(it),
  }));
  const stages = presets.map((it) => ({
    ...it,
    name: `preset ${it.name}`,
    choose: () => add("add_preset", { preset: it.name }),
  }));
  const isEffect = (it) => it.name.startsWith(EFFECT);
  const choices = [...nodes.filter(isEffect), ...stages, ...nodes.filter((it) => !isEffect(it))];
  openDialog(title, chooser(choices, "Search effects, presets and nodes"));
  $("dialog input").focus();
}
