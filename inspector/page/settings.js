// The settings, as a form that follows from their schema in `openapi.json`.

import { change, get } from "./api.js";
import { fill, h, whenChanged } from "./dom.js";
import { attempt, panel, prose, select } from "./widgets.js";

export function settingsPanel() {
  const rows = h("div", "");
  /** @type {Record<string, Schema> | undefined} */
  let schemas;

  /** @param {Record<string, unknown>} settings */
  function draw(settings) {
    const described = Object.entries(schemas?.Settings.properties ?? {});
    fill(
      rows,
      described.map(([name, schema]) => {
        /** @param {unknown} value */
        const save = async (value) => {
          if (!(await attempt(() => change("PATCH", "settings", { [name]: value })))) draw(settings);
        };
        const type = schemas?.[schema.$ref?.split("/").pop() ?? ""] ?? schema;
        const input = control(type, settings[name], save);
        input.dataset.key = name;
        return h(
          "label",
          "setting",
          h("span", "", h("strong", "", name), h("span", "remark", prose(schema.description ?? ""))),
          input,
        );
      }),
    );
  }

  const render = whenChanged(draw);
  return {
    element: panel("Settings", "Where real installations differ. A change holds at once.", rows),
    async refresh() {
      schemas ??= (await get("openapi.json")).components.schemas;
      render(await get("settings"));
    },
  };
}

/**
 * @param {Schema} schema
 * @param {unknown} value
 * @param {(value: unknown) => void} save
 */
function control(schema, value, save) {
  /** @param {(input: HTMLInputElement) => unknown} read */
  const saving = (read) => ({
    onchange: (/** @type {{ target: HTMLInputElement }} */ { target }) => save(read(target)),
  });
  const choices = (schema.oneOf ?? [schema]).flatMap((choice) => choice.enum ?? choice.const ?? []);
  if (choices.length > 0)
    return select(
      saving((input) => input.value),
      choices,
      String(value),
    );
  if (typeof value === "boolean") {
    return h("input", { type: "checkbox", role: "switch", checked: value, ...saving((input) => input.checked) });
  }
  if (Array.isArray(value)) {
    const items = saving((input) => input.value.split(",").flatMap((item) => item.trim() || []));
    return h("input", {
      type: "text",
      value: value.join(", "),
      placeholder: "none",
      title: "Separated by commas",
      ...items,
    });
  }
  const number = saving((input) => (input.value === "" ? null : Number(input.value)));
  return h("input", { type: "number", value: String(value ?? ""), placeholder: "off", ...number });
}
