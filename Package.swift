// swift-tools-version: 6.0
// The Swift SDK is in client/swift. Xcode looks for this file only at a repository's top.

import PackageDescription

let package = Package(
    name: "Tercet",
    platforms: [.iOS(.v15), .macOS(.v12)],
    products: [.library(name: "Tercet", targets: ["Tercet"])],
    targets: [
        .target(
            name: "Tercet",
            path: "client/swift/Sources/Tercet",
            resources: [.copy("PrivacyInfo.xcprivacy")]
        ),
        .testTarget(
            name: "TercetTests",
            dependencies: ["Tercet"],
            path: "client/swift/Tests",
            exclude: ["state-0.3.0", "state-0.4.0"]
        ),
    ]
)
