import { visible } from "../key-name.js";
import { APP, code, indented, segmentOf, TOKEN } from "./recipe.js";

/** Swift writes a character's number in braces. */
function quote(text) {
  const escaped = text.replace(/["\\]/g, "\\$&");
  return `"${visible(escaped, (number) => `\\u{${number}}`)}"`;
}

const dictionary = (entries) =>
  `[${entries.map(([key, value]) => `${quote(key)}: ${value}`).join(", ")}]`;

/** Swift wants arguments in their declared order, and no comma after the last. */
const call = (name, ...given) =>
  code(`${name}(`, indented(4, given.filter(Boolean).join(",\n")), ")");

function client(recipe) {
  const { known, remark } = segmentOf(recipe, "ios");
  const segment = known.map(([label, value]) => [label, quote(value)]);
  const options = call(
    "Options",
    `url: ${quote(recipe.url)}`,
    `app: ${quote(APP)}`,
    `maxEpsilon: ${recipe.maxEpsilon}`,
    `totalEpsilon: ${recipe.totalEpsilon}`,
    recipe.budgetPeriod && `budgetPeriod: .${recipe.budgetPeriod}`,
    recipe.shortestPeriod && `shortestPeriod: .${recipe.shortestPeriod}`,
    recipe.records && "checkIn: true",
    segment.length > 0 && `segment: ${dictionary(segment)}`,
    recipe.needsToken && `token: ${quote(TOKEN)}`,
  );
  const made = call("Client", options, recipe.records && `collections: [${quote(recipe.id)}]`);
  return code(remark && `// ${remark}`, `let tercet = try! ${made}`);
}

function button({ id, examples, weights, records, comments }) {
  if (records) {
    const [[key, ...weight]] = examples;
    const given = [quote(id), quote(key), ...weight].join(", ");
    return code(`// ${comments.record}`, `Button("Use") { tercet.record(${given}) }`);
  }
  const keys = `[${examples.map(([key]) => quote(key)).join(", ")}]`;
  const pairs = weights ? dictionary(examples) : keys;
  return `Button("Answer") { Task { try await tercet.submit(${quote(id)}, ${pairs}) } }`;
}

export const swift = (recipe) => `import BackgroundTasks
import SwiftUI
import Tercet

${client(recipe)}

@main
struct ExampleApp: App {
    @Environment(\\.scenePhase) private var phase

    var body: some Scene {
        WindowGroup {
${indented(12, button(recipe))}
                .task(id: phase) {
                    guard phase == .active else { return }
                    scheduleDelivery()
                    await tercet.reportWhileInUse()
                }
        }
        // Needs iOS 16, and "tercet" among the app's permitted background tasks.
        .backgroundTask(.appRefresh("tercet")) {
            await scheduleDelivery()
            await tercet.flush(background: true)
        }
    }
}

@MainActor func scheduleDelivery() {
    let request = BGAppRefreshTaskRequest(identifier: "tercet")
    request.earliestBeginDate = Date(timeIntervalSinceNow: 24 * 3600)
    try? BGTaskScheduler.shared.submit(request)
}

// ${recipe.comments.check}
func printProblems() async throws {
    print(try await tercet.check(${quote(recipe.id)}).problems)
}`;
