// Joined to every module. anywidget gives a module two seconds to load; on a busy machine that can be too
// few, and it then draws the widget but drops every later message from the kernel.

/** @param {{model: any}} context */
export function initialize({ model }) {
  model.widget_manager?.get_model(model.get("comm_id")).then(async (/** @type {any} */ widget) => {
    try {
      await widget._handle_comm_msg?.({ content: { data: {} } });
    } catch {
      const { _handle_comm_msg: plainHandler } = Object.getPrototypeOf(Object.getPrototypeOf(widget));
      widget.comm.on_msg(plainHandler.bind(widget));
      widget.comm.send({ method: "request_state" }, {});
    }
  });
}
