// Every module starts with this. anywidget gives a module two seconds to load; on a busy machine that can be
// too few, and it then draws the widget but drops every later message from the kernel.

/** @param {{model: any}} context */
export function initialize({ model }) {
  model.widget_manager?.get_model(model.get("comm_id")).then(async (/** @type {any} */ widget) => {
    try {
      await widget._handle_comm_msg?.({ content: { data: {} } });
    } catch {
      widget._handle_comm_msg = Object.getPrototypeOf(Object.getPrototypeOf(widget))._handle_comm_msg.bind(widget);
      widget.comm.on_msg(widget._handle_comm_msg);
      widget.comm.send({ method: "request_state" }, {});
    }
  });
}
