// The lessons that a click plays in this sandbox.

import { change, get } from "./api.js";
import { fill, h } from "./dom.js";
import { reason, visible } from "./format.js";
import { language, say } from "./language.js";
import { attempt, button, prose } from "./widgets.js";

export function lessonsPage() {
  const tiles = h("div", "tiles lessons");
  const problem = h("p", { class: "callout error stopped", role: "alert" });

  /**
   * @param {Lesson[]} lessons
   * @param {string} [playing]
   */
  function draw(lessons, playing) {
    /** @param {string} id */
    const start = async (id) => {
      fill(problem);
      // The tour stays hidden until the lesson has ended.
      location.hash = "#/tour/lessons";
      draw(lessons, id);
      try {
        await change("POST", "tour", { lesson: id });
        if (tiles.isConnected) location.hash = "#/tour/0";
      } catch (error) {
        fill(problem, prose(reason(error)));
      }
      draw(lessons);
    };
    const tile = (/** @type {Lesson} */ { id, title, introduction }, /** @type {number} */ index) =>
      h(
        "section",
        { class: "tile", "aria-label": title[language] },
        h("p", "eyebrow", say("Lesson {}", index + 1)),
        h("h2", "", visible(title[language])),
        h("p", "", prose(introduction[language].split("\n")[0])),
        button(say(playing === id ? "Playing…" : "Start"), () => start(id), {
          key: id,
          tone: "primary",
          disabled: playing !== undefined,
        }),
      );
    const none = "This server offers no lessons. `mock-ti demo --url <this sandbox>` plays one here.";
    fill(tiles, lessons.length > 0 ? lessons.map(tile) : h("p", "", prose(say(none))));
  }

  attempt(async () => draw(await get("lessons")));
  const advice = "A lesson sends real requests in this sandbox. The tour then explains them one by one.";
  const heading = h("header", "", h("h1", "", say("Lessons")), h("p", "remark", say(advice)));
  return h("div", "page", h("div", "page-content course", heading, problem, tiles));
}
