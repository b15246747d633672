asyncapi: 3.0.0
info:
  title: Stresswave device
  version: "1"
  description: What `stresswave run` sends and receives. See mqtt.md and deployment.md.
  license:
    name: MIT
defaultContentType: application/json
servers:
  broker:
    host: "{host}:8883"
    protocol: secure-mqtt
    description: Your own broker, with MQTT 3.1.1 or 5.
    variables:
      host:
        default: localhost
channels:
  state:
    address: stresswave/{device}/state
    description: One message for each window. Late ones carry `backlog`.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      state: {$ref: "#/components/messages/state"}
  backlog:
    address: stresswave/{device}/backlog
    description: States that are over five minutes old, or from before a reboot.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      state: {$ref: "#/components/messages/state"}
  event:
    address: stresswave/{device}/event
    description: The beginning and end of each episode of lasting stress. Late ones carry `backlog`.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      event: {$ref: "#/components/messages/event"}
  status:
    address: stresswave/{device}/status
    description: Whether the device is connected.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      status: {$ref: "#/components/messages/status"}
  health:
    address: stresswave/{device}/health
    description: The device's report on itself.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      health: {$ref: "#/components/messages/health"}
  bands:
    address: stresswave/{device}/bands
    description: Band powers, if the owner shares them.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      bands: {$ref: "#/components/messages/bands"}
  traces:
    address: stresswave/{device}/traces
    description: Conditioned EEG, if the owner shares it.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      traces: {$ref: "#/components/messages/traces"}
  reply:
    address: stresswave/{device}/reply
    description: The answer to each order.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      reply: {$ref: "#/components/messages/reply"}
  deploy:
    address: stresswave/{device}/deploy
    description: A signed bundle. It is retained, so an offline device gets it on return.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      order: {$ref: "#/components/messages/order"}
  command:
    address: stresswave/{device}/command
    description: A signed command.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      order: {$ref: "#/components/messages/order"}
operations:
  sendState:
    action: send
    channel: {$ref: "#/channels/state"}
    bindings:
      mqtt: {qos: 1, retain: false}
  sendBacklog:
    action: send
    channel: {$ref: "#/channels/backlog"}
    bindings:
      mqtt: {qos: 1, retain: false}
  sendEvent:
    action: send
    channel: {$ref: "#/channels/event"}
    bindings:
      mqtt: {qos: 1, retain: false}
  sendStatus:
    action: send
    channel: {$ref: "#/channels/status"}
    bindings:
      mqtt: {qos: 1, retain: true}
  sendHealth:
    action: send
    channel: {$ref: "#/channels/health"}
    bindings:
      mqtt: {qos: 1, retain: true}
  sendBands:
    action: send
    channel: {$ref: "#/channels/bands"}
    bindings:
      mqtt: {qos: 0, retain: false}
  sendTraces:
    action: send
    channel: {$ref: "#/channels/traces"}
    bindings:
      mqtt: {qos: 0, retain: false}
  sendReply:
    action: send
    channel: {$ref: "#/channels/reply"}
    bindings:
      mqtt: {qos: 1, retain: false}
  receiveDeploy:
    action: receive
    channel: {$ref: "#/channels/deploy"}
    bindings:
      mqtt: {qos: 1, retain: true}
  receiveCommand:
    action: receive
    channel: {$ref: "#/channels/command"}
    bindings:
      mqtt: {qos: 1, retain: false}
components:
  parameters:
    device:
      description: 1 to 64 of A-Z, a-z, 0-9, "-" and "_", starting with a letter or digit.
  messages:
    state:
      payload: {$ref: "./schemas/state.json"}
    event:
      payload: {$ref: "./schemas/event.json"}
    status:
      contentType: text/plain
      payload: {$ref: "./schemas/status.json"}
    health:
      payload: {$ref: "./schemas/health.json"}
    bands:
      payload: {$ref: "./schemas/bands.json"}
    traces:
      payload: {$ref: "./schemas/traces.json"}
    reply:
      payload: {$ref: "./schemas/reply.json"}
    order:
      contentType: application/octet-stream
      description: A JSON header, its Ed25519 signature in Base64, and the body, with a line feed between them.
      payload: {type: string, format: binary}
      x-header: {$ref: "./schemas/order.json"}
