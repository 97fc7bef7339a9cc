// Leaflet moves the view and shows any tiles. All else is painted on one canvas, which stays quick
// with many thousands of marks.

import { fill, h } from "./dom.js";
import * as paint from "./painters.js";

const { document, L } = globalThis;

export class MapView {
  #painters = [];
  #queued = false;
  #drawnAt = null;
  /** Called with the latitude and longitude of a click, or of the centre on Enter. */
  onPick = null;

  constructor(element, { tile_url, tile_attribution }) {
    this.leaflet = L.map(element, {
      zoomAnimation: false,
      zoomSnap: 0.25,
      minZoom: 2,
      maxZoom: 14,
    });
    this.leaflet.setView([20, 0], 2).attributionControl.setPrefix(
      '<a href="/console/leaflet-licence.txt">Leaflet</a>',
    );
    if (tile_url) {
      const attribution = h("span", {}, tile_attribution).innerHTML;
      L.tileLayer(tile_url, { attribution }).addTo(this.leaflet);
    }
    L.control.scale({ imperial: false }).addTo(this.leaflet);
    this.canvas = element.appendChild(h("canvas"));
    const pick = ({ lat, lng }) =>
      this.onPick?.(+lat.toFixed(3), +L.Util.wrapNum(lng, [-180, 180]).toFixed(3));
    this.leaflet.on("moveend resize", () => this.redraw()).on(
      "click",
      (event) => pick(event.latlng),
    );
    this.leaflet.on("move", () => this.#slide());
    element.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && event.target === element) pick(this.leaflet.getCenter());
    });
    new globalThis.ResizeObserver(() => this.leaflet.invalidateSize()).observe(element);
  }

  fit({ west, south, east, north }, margin) {
    this.leaflet.invalidateSize();
    this.leaflet.fitBounds(L.latLngBounds([south, west], [north, east]).pad(margin), {
      animate: false,
    });
  }

  /** `under` goes beneath the graticule, the grid and the towns' names, and `over` above. */
  show({ under = [], over = [], legend = [] }) {
    this.#painters = [...under, paint.graticule, paint.grids, ...over, paint.towns].filter(Boolean);
    fill(document.getElementById("legend"), legend);
    this.redraw();
  }

  redraw() {
    if (this.#queued) return;
    this.#queued = true;
    globalThis.requestAnimationFrame(() => {
      this.#queued = false;
      const { x: width, y: height } = this.leaflet.getSize();
      Object.assign(this.canvas, {
        width: width * globalThis.devicePixelRatio,
        height: height * globalThis.devicePixelRatio,
      });
      this.#drawnAt = { centre: this.leaflet.getCenter(), zoom: this.leaflet.getZoom() };
      this.canvas.style.transform = "";
      const pen = this.canvas.getContext("2d");
      pen.scale(globalThis.devicePixelRatio, globalThis.devicePixelRatio);
      const view = this.#view(width, height);
      for (const painter of this.#painters) {
        pen.save();
        painter(pen, view);
        pen.restore();
      }
    });
  }

  /** During a drag the last picture moves along, which costs nothing. */
  #slide() {
    if (this.#drawnAt?.zoom !== this.leaflet.getZoom()) return this.redraw();
    const { x, y } = this.leaflet.latLngToContainerPoint(this.#drawnAt.centre).subtract(
      this.leaflet.getSize().divideBy(2),
    );
    this.canvas.style.transform = `translate(${x}px, ${y}px)`;
  }

  /** Web Mercator. A longitude is drawn on the side of the globe nearest the centre. */
  #view(width, height) {
    const centre = this.leaflet.getCenter();
    const perDegree = 256 * 2 ** this.leaflet.getZoom() / 360;
    const up = (lat) =>
      Math.asinh(Math.tan(Math.max(-89, Math.min(89, lat)) * Math.PI / 180)) * 180 / Math.PI;
    const middle = up(centre.lat);
    const x = (lon) => width / 2 + ((((lon - centre.lng) % 360) + 540) % 360 - 180) * perDegree;
    const y = (lat) => height / 2 - (up(lat) - middle) * perDegree;
    return { x, y, width, height, perDegree, bounds: this.leaflet.getBounds() };
  }
}
