// Runs the virtual vehicles of vda-5050-lib, just as the library has them.
// Usage: node vehicles.js BROKER_URL '{"SERIAL": {"x": 0, "y": 0, "battery": 100}}'
// It prints a JSON line for each change, and ends when its input is closed.
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const [brokerUrl, fleet] = process.argv.slice(2);
const TIME_LAPSE = 10;

class Watched extends AgvController {
  onStateChanged(changes) {
    if (!("agvPosition" in changes || "loads" in changes || "paused" in changes)) return;
    const { agvPosition, loads, paused, batteryState } = this.currentState;
    if (!agvPosition) return;
    const { x, y } = agvPosition;
    const seen = { x, y, paused, loaded: loads?.length > 0, battery: batteryState.batteryCharge };
    console.log(JSON.stringify({ vehicle: this.agvId.serialNumber, ...seen }));
  }
}

for (const [serialNumber, { x, y, battery }] of Object.entries(JSON.parse(fleet))) {
  const client = { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl } };
  const reports = { publishStateInterval: 1000, publishVisualizationInterval: 0 };
  const vehicle = {
    initialPosition: { mapId: "hall", x, y, theta: 0, lastNodeId: "" },
    initialBatteryCharge: battery,
    fullBatteryChargeTime: 0.01,
    tickRate: 50,
    timeLapse: TIME_LAPSE,
  };
  const controller = { agvAdapterType: VirtualAgvAdapter, ...reports };
  new Watched({ manufacturer: "lib", serialNumber }, client, controller, vehicle).start();
}

process.stdin.on("end", () => process.exit()).resume();
setTimeout(() => process.exit(1), 600_000);
