// Runs in the browser: settles one view in CesiumJS, and times its selection.

/** @typedef {{ drawn: number, micros: number }} Figures */

/** @type {(given: { terrain: string, pose: number[] }) => Promise<Figures>} */
export async function measureCesium({ terrain, pose: [lon, lat, height, heading, pitch] }) {
  const QUIET_FRAMES = 20;
  const TIMED_FRAMES = 301;
  const { Cartesian3, CesiumTerrainProvider, CesiumWidget } = Cesium;
  const widget = new CesiumWidget(document.querySelector("div"), {
    terrainProvider: await CesiumTerrainProvider.fromUrl(terrain),
    baseLayer: false,
    skyBox: false,
    skyAtmosphere: false,
    useDefaultRenderLoop: false,
    scene3DOnly: true,
  });
  const { scene } = widget;
  // Fog would drop far tiles that can be seen, and drawing in software would only make the run slow.
  scene.fog.enabled = false;
  scene.context.draw = () => {};
  scene.context.clear = () => {};
  scene.screenSpaceCameraController.enableCollisionDetection = false;
  scene.globe.tileCacheSize = 10_000;
  scene.camera.setView({
    destination: Cartesian3.fromDegrees(lon, lat, height),
    orientation: { heading: Cesium.Math.toRadians(heading), pitch: Cesium.Math.toRadians(pitch), roll: 0 },
  });
  widget.resize();
  for (let quiet = 0; quiet < QUIET_FRAMES; quiet = scene.globe.tilesLoaded ? quiet + 1 : 0) {
    widget.render();
    await new Promise((resume) => setTimeout(resume, 5));
  }

  // Its selection is all that happens between these two calls.
  const quadtree = scene.globe._surface;
  const provider = quadtree.tileProvider;
  const { beginUpdate, showTileThisFrame } = provider;
  const micros = [];
  let began = null;
  provider.beginUpdate = (...given) => {
    beginUpdate.apply(provider, given);
    began = performance.now();
  };
  provider.showTileThisFrame = (...given) => {
    if (began !== null) {
      micros.push(1000 * (performance.now() - began));
    }
    began = null;
    showTileThisFrame.apply(provider, given);
  };
  for (let frame = 0; frame < TIMED_FRAMES; frame++) {
    widget.render();
  }
  micros.sort((a, b) => a - b);
  return { drawn: quadtree._tilesToRender.length, micros: micros[micros.length >> 1] };
}
