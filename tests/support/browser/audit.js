/* exported audit */

const describe = (element) => element.outerHTML.slice(0, 120);
const all = (selector) => [...document.querySelectorAll(selector)];
const drawn = (selector) => all(selector).filter((element) => element.checkVisibility());

// Any CSS colour as red, green, blue and alpha, each from 0 to 1.
const painter = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
function channels(colour) {
  painter.clearRect(0, 0, 1, 1);
  painter.fillStyle = colour;
  painter.fillRect(0, 0, 1, 1);
  return [...painter.getImageData(0, 0, 1, 1).data].map((channel) => channel / 255);
}

function over(top, bottom) {
  return bottom.map((channel, at) => top[at] * top[3] + channel * (1 - top[3]));
}

function groundOf(element) {
  return element ? over(channels(getComputedStyle(element).backgroundColor), groundOf(element.parentElement)) : [1, 1, 1];
}

function luminance(colour) {
  const [red, green, blue] = colour.map((it) => (it <= 0.04045 ? it / 12.92 : ((it + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

function contrast(colour, ground) {
  const pair = [luminance(over(channels(colour), ground)), luminance(ground)];
  return (Math.max(...pair) + 0.05) / (Math.min(...pair) + 0.05);
}

function hasFaintText(element) {
  const hasText = [...element.childNodes].some((node) => node.nodeType === Node.TEXT_NODE && node.data.trim());
  const style = getComputedStyle(element);
  const colour = element instanceof SVGElement ? style.fill : style.color;
  return (hasText || element.matches("input, select")) && contrast(colour, groundOf(element)) < 4.5;
}

function hasFaintEdge(control) {
  return contrast(getComputedStyle(control).borderBottomColor, groundOf(control.parentElement)) < 3;
}

function hasBrokenReference(element) {
  const ids = ["aria-labelledby", "aria-describedby", "for", "list"].map((name) => element.getAttribute(name) || "");
  return ids.join(" ").split(" ").some((id) => id && !document.getElementById(id));
}

function hidesFocus(element) {
  element.focus({ preventScroll: true, focusVisible: true });
  const style = getComputedStyle(element);
  return document.activeElement !== element || (style.outlineStyle === "none" && style.boxShadow === "none");
}

function audit() {
  const root = document.documentElement;
  const focused = document.activeElement;
  const headings = drawn("h1, h2, h3, h4, h5, h6");
  const level = (heading) => (heading ? Number(heading.tagName[1]) : 0);
  const offenders = {
    "no language": all("html:not([lang])"),
    "not exactly one h1": all("h1").length === 1 ? [] : [root],
    "a heading skips a level": headings.filter((heading, at) => level(heading) > level(headings[at - 1]) + 1),
    "low contrast": drawn("body *").filter(hasFaintText),
    "a control with a faint edge": drawn("input:not([type=checkbox], [type=radio]), select, textarea").filter(hasFaintEdge),
    "a repeated id": all("[id]").filter((element) => document.getElementById(element.id) !== element),
    "a reference to nothing": all("body *").filter(hasBrokenReference),
    "an error that is tied to no control": all("[aria-invalid]:not([aria-describedby])"),
    "a changed tab order": all("[tabindex]").filter((element) => element.tabIndex > 0),
    "the focus cannot be seen": drawn("a, button, input, select, textarea, summary").filter(hidesFocus),
    "a table without headers": all("table:not(:has(th))"),
    "the page scrolls sideways": root.scrollWidth > root.clientWidth ? [root] : [],
  };
  document.activeElement.blur();
  focused.focus({ preventScroll: true });
  return Object.entries(offenders).flatMap(([rule, found]) => found.map((element) => `${rule}: ${describe(element)}`));
}
