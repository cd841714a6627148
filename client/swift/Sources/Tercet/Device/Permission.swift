/// Whether the participant lets this client record and send anything.
struct Permission {
    let settings: Settings

    func allows(_ state: State) throws -> Bool {
        switch try state.choice.consent() {
        case .given: true
        case .unasked: !settings.requireConsent
        case .withdrawn: false
        }
    }

    func require(_ state: State) throws {
        guard try allows(state) else {
            throw TercetError(.optedOut, "the participant has not agreed; call optIn")
        }
    }

    func eraseIfStopped(_ state: State) throws {
        if try allows(state) { return }
        if try state.choice.consent() == .withdrawn {
            try eraseEverything(state)
        } else {
            try state.erase { $0.target.url == settings.url }
        }
    }

    private func eraseEverything(_ state: State) throws {
        try state.totals.eraseAll()
        try state.marks.update { marks in
            marks.all = []
            marks.giveUpCheckIns()
        }
    }
}
