// Line icons on a grid of 24 by 24.

const SVG = "http://www.w3.org/2000/svg";
const CIRCLE = "M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0";

const PATHS = {
  logo: "M5 8h8M9 8v9M17 8v9",
  copy: "M9 9h11v11H9zM5 15H4V4h11v1",
  check: "M5 12.5l4.5 4.5L19 7.5",
  link: "M10 14l4-4M11 7l1.5-1.5a4.2 4.2 0 0 1 6 6L17 13M13 17l-1.5 1.5a4.2 4.2 0 0 1-6-6L7 11",
  lock: "M5.5 11h13v9h-13zM8.5 11V7.5a3.5 3.5 0 0 1 7 0V11",
  key: "M3 15a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0M11 12l9-8M16.5 7.5l3 3",
  error: `${CIRCLE}M9 9l6 6M15 9l-6 6`,
  warning: "M12 4l9.5 16h-19zM12 10.5v4M12 17.2v.1",
  note: `${CIRCLE}M12 11v5.5M12 7.7v.1`,
  fault: "M13 3L5 13.5h6L10.5 21L19 10h-6z",
  clock: `${CIRCLE}M12 7v5l3.5 2`,
  pause: `${CIRCLE}M10 9v6M14 9v6`,
  theme: "M20 14.5A8.5 8.5 0 0 1 9.5 4A8.5 8.5 0 1 0 20 14.5z",
  projector: "M3 4.5h18M5 4.5V15h14V4.5M12 15v2.5M8.5 21l3.5-3.5l3.5 3.5",
  download: "M12 4v11M7.5 11l4.5 4.5l4.5-4.5M5 20h14",
  plus: "M12 5v14M5 12h14",
  back: "M14.5 6l-6 6l6 6",
  next: "M9.5 6l6 6l-6 6",
};

/** @param {keyof typeof PATHS} name */
export function icon(name) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("class", "icon");
  svg.setAttribute("aria-hidden", "true");
  svg.appendChild(document.createElementNS(SVG, "path")).setAttribute("d", PATHS[name]);
  return svg;
}
