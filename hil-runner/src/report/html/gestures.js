// The mouse, touch and the wheel on the waveform or the timeline.

/** @import { Viewport } from "./viewport.js" */
/** @typedef {{time: number, y: number, perPixel: number}} Pointer */

/** A press that moves fewer pixels than this is a click. */
const SLOP = 4;

/**
 * @param {{canvas: HTMLCanvasElement, strip: HTMLCanvasElement, gutter: number}} drawing
 * @param {Viewport} view
 * @param {{click: (pointer: Pointer) => void, hover?: (pointer?: Pointer) => void}} on
 */
export function watchGestures(drawing, view, on) {
  const { canvas, strip } = drawing;
  const width = () => canvas.clientWidth - drawing.gutter;
  /** @param {MouseEvent} event */
  const pointerOf = ({ offsetX, offsetY }) => {
    const perPixel = view.span / width();
    return { time: view.from + Math.max(0, offsetX - drawing.gutter) * perPixel, y: offsetY, perPixel };
  };

  /** @type {{x: number, middle: number, dragged: boolean} | undefined} */
  let press;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    canvas.setPointerCapture(event.pointerId);
    press = { x: event.clientX, middle: view.middle, dragged: false };
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!event.isPrimary) return;
    if (!press) return on.hover?.(pointerOf(event));
    const moved = event.clientX - press.x;
    press.dragged ||= Math.abs(moved) >= SLOP;
    if (press.dragged) view.place(press.middle - (moved / width()) * view.span, view.span);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (press && !press.dragged) on.click(pointerOf(event));
  });
  canvas.addEventListener("lostpointercapture", () => (press = undefined));
  canvas.addEventListener("pointerleave", () => on.hover?.());

  /** @param {WheelEvent} event */
  const turn = (event) => {
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    const [across, down] = [event.deltaX * pixels, event.deltaY * pixels];
    if (event.shiftKey || Math.abs(across) > Math.abs(down)) view.pan((across || down) / width());
    // With nothing more to zoom out to, the wheel scrolls the page.
    else if (down > 0 && view.showsAll && !event.ctrlKey) return;
    // A pinch on a touchpad comes as small turns with Ctrl.
    else view.zoom(2 ** (-down / (event.ctrlKey ? 60 : 200)), pointerOf(event).time);
    event.preventDefault();
  };
  canvas.addEventListener("wheel", turn, { passive: false });

  /** @param {PointerEvent} event */
  const scrub = (event) => {
    if (event.buttons !== 1) return;
    strip.setPointerCapture(event.pointerId);
    view.place(view.least + ((event.offsetX - drawing.gutter) / width()) * (view.most - view.least), view.span);
  };
  strip.addEventListener("pointerdown", scrub);
  strip.addEventListener("pointermove", scrub);
}
