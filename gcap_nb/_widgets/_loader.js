// Runs plotly's own widget code from one compressed copy, which all our figures share.
const MESSAGES = ["update", "relayout", "restyle", "addTraces", "deleteTraces", "moveTraces"];

async function unpack(gzipped) {
  const text = new Blob([gzipped]).stream().pipeThrough(new DecompressionStream("gzip"));
  const code = new Blob([await new Response(text).arrayBuffer()], { type: "text/javascript" });
  return (await import(URL.createObjectURL(code))).default;
}

async function start(context) {
  // anywidget gives up on a module that needs two seconds, so this loads in the background,
  // and what the kernel sends meanwhile is played back afterwards.
  const { model } = context;
  let missed = [];
  for (const name of MESSAGES.map((kind) => `_py2js_${kind}`)) {
    model.on(`change:${name}`, () => missed?.push([name, model.get(name)]));
  }
  const id = model.get("_library").replace("IPY_MODEL_", "");
  const library = await model.widget_manager.get_model(id);
  library.plotlyWidget ??= unpack(library.get("value"));
  const widget = (await library.plotlyWidget)();
  widget.initialize(context);
  const messages = missed;
  missed = null;
  for (const [name, value] of messages) model.set(name, value);
  return widget;
}

export default () => {
  let widget;
  return {
    initialize(context) {
      widget = start(context);
    },
    async render(context) {
      return (await widget).render(context);
    },
  };
};
