// Generated from the OpenAPI schema by scripts/types.mjs. Do not edit.

export interface paths {
    "/api/v1/equilibria": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["equilibria"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/stability": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["stability"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/dispersion": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["dispersion"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/characteristic": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["characteristic"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/crossings": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["crossings"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/scan": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["scan"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/locate": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["locate"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/map": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["map"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/planforms": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["planforms"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/simulation": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["simulation"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/atlas": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["atlas"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/diagram": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["diagram"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/sweep": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["sweep"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/phase_plane": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["phase_plane"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/jobs/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get: operations["job_status"];
        put?: never;
        post?: never;
        delete: operations["withdraw_ticket"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/jobs/{id}/events": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get: operations["job_events"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/jobs/{id}/result": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get: operations["job_result"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/jobs/{id}/preview": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get: operations["job_preview"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/jobs/{id}/request": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get: operations["job_request"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/jobs/{id}/figures/{name}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get: operations["job_figure"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/jobs/{id}/export/{format}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get: operations["job_export"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/jobs/{id}/film": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get: operations["job_film"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/models": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get: operations["list_models"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/models/check": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["check_model"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/models/open": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post: operations["open_model"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/models/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get: operations["get_model"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/modes/{domain}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get: operations["mode_pictures"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/published": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get: operations["published_values"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/api/v1/health": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get: operations["health"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
}
export type webhooks = Record<string, never>;
export interface components {
    schemas: {
        AcceptedJob: {
            id: string;
            analysis: string;
            state: "queued" | "running" | "done" | "failed" | "cancelled";
            progress: number;
            message: string;
            parts: number;
            parts_done: number;
            preview: number;
            seconds: number;
            error: components["schemas"]["Problem"] | null;
            ticket: string;
        };
        AtlasAnswer: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            x: number[];
            y: number[];
            outcomes: components["schemas"]["AtlasOutcome"][][][];
            coexisting: boolean[][];
            finished: boolean[][];
            failures: components["schemas"]["AtlasFailure"][];
            linear: components["schemas"]["MapResult"] | null;
            id: string;
            figures: string[];
        };
        AtlasAxis: {
            name: string;
            from: number;
            to: number;
            scale?: "linear" | "log";
            points?: number;
        };
        AtlasFailure: {
            i: number;
            j: number;
            reason: string;
        };
        AtlasOutcome: {
            type: "constant" | "pattern" | "homogeneous-oscillation" | "staggered-oscillation" | "synchronous-oscillation" | "quasi-periodic" | "irregular" | "unsettled" | "travelling-wave" | "rotating-wave";
            mode: number | [
                number,
                number
            ];
            shape: ("spots" | "holes" | "stripes" | "mixed" | "spiral" | "target" | "irregular") | null;
            period: number | null;
            min: {
                [key: string]: number;
            };
            max: {
                [key: string]: number;
            };
            cycle: number | null;
            speed: number | null;
            velocity: [
                number,
                number
            ] | null;
            forcing_period?: number | null;
            response?: ("locked" | "quasi-periodic" | "irregular") | null;
            locking?: [
                number,
                number
            ] | null;
            vanishing: string[];
            description: string;
            starts: number[];
            run: components["schemas"]["AtlasRun"];
            resolved: boolean;
            stopped: components["schemas"]["EarlyStop"] | null;
        };
        AtlasRequest: {
            model: string | components["schemas"]["ModelFile-Input"];
            parameters?: {
                [key: string]: number | string;
            };
            equilibrium?: {
                [key: string]: number | string;
            } | null;
            x?: components["schemas"]["AtlasAxis"] | null;
            y?: components["schemas"]["AtlasAxis"] | null;
            t_end?: number | null;
            starts?: {
                [key: string]: string | number;
            }[] | null;
            seed?: number;
            tolerance?: number | null;
            until_settled?: boolean;
            forcing_period?: number | string | null;
        };
        AtlasRun: {
            initial: {
                [key: string]: string;
            };
            seed: number;
            perturbation: number;
            t_end: number;
            equilibrium: {
                [key: string]: number;
            } | null;
        };
        Axis: {
            name: string;
            from: number;
            to: number;
            scale?: "linear" | "log";
            points?: number;
        };
        Bifurcation: {
            type: "hopf" | "turing" | "fold" | "transcritical" | "pitchfork";
            mode: number | [
                number,
                number
            ];
            value: number;
            omega: number;
            change: number;
            eigenvector: {
                [key: string]: components["schemas"]["Complex"];
            };
            state: {
                [key: string]: number;
            };
            on_boundary: boolean;
            index: number;
            normal_form: components["schemas"]["NormalForm"] | null;
            speed: number | null;
            profile: components["schemas"]["ProfileValues"] | null;
            eigenfunction: components["schemas"]["EigenfunctionValues"] | null;
        };
        BistableRegion: {
            solution: "cycle" | "pattern";
            mode: number | [
                number,
                number
            ];
            x: number[];
            y: number[];
        };
        Branch: {
            type: "constant" | "profile" | "pattern" | "orbit";
            mode: number | [
                number,
                number
            ];
            mixture?: components["schemas"]["WeightedMode"][];
            wave?: ("travelling" | "standing" | "modulated") | null;
            origin: "constant" | "profile" | "hopf" | "turing" | "branch" | "start" | "switch" | "unforced";
            half: -1 | 0 | 1;
            parent: number | null;
            points: components["schemas"]["BranchPoint"][];
            events: components["schemas"]["BranchEvent"][];
            ends: [
                components["schemas"]["BranchEnd"],
                components["schemas"]["BranchEnd"]
            ];
        };
        BranchCurve: {
            type: "fold" | "period-doubling" | "torus" | "homoclinic" | "branch" | "hopf";
            solution: "cycle" | "pattern";
            mode: number | [
                number,
                number
            ];
            critical_mode: number | [
                number,
                number
            ];
            x: number[];
            y: number[];
            period: number[] | null;
            stable: boolean[];
            saddle_node: boolean[] | null;
            ends: [
                components["schemas"]["BranchCurveEnd"],
                components["schemas"]["BranchCurveEnd"]
            ];
        };
        BranchCurveEnd: {
            type: "range" | "bifurcation" | "closed" | "extinction" | "infinite-period" | "unbounded" | "ill-posed" | "limit" | "stalled";
            reason: string;
        };
        BranchEigenvalue: {
            re: number;
            im: number;
            mode: number | [
                number,
                number
            ];
        };
        BranchEnd: {
            type: "range" | "bifurcation" | "closed" | "extinction" | "infinite-period" | "unbounded" | "ill-posed" | "limit" | "stalled";
            value: number;
            reason: string;
        };
        BranchEvent: {
            type: "fold" | "period-doubling" | "torus" | "branch" | "hopf" | "turing";
            value: number;
            point: number;
            mode: number | [
                number,
                number
            ];
            omega: number | null;
            angle: number | null;
            can_switch: boolean;
            pitchfork: boolean;
            drift?: boolean;
        };
        BranchPoint: {
            value: number;
            min: {
                [key: string]: number;
            };
            max: {
                [key: string]: number;
            };
            period: number | null;
            speed?: number | null;
            stable: boolean;
            unstable: number | null;
            roots: components["schemas"]["BranchEigenvalue"][];
            multipliers: components["schemas"]["BranchEigenvalue"][];
            trivial_multiplier: number | null;
            error: number;
            resolution: [
                number,
                number
            ];
            solution: components["schemas"]["BranchSolution"];
        };
        BranchSolution: {
            origin?: number;
            length: number | null;
            width?: number | null;
            periodic?: boolean;
            period: number | null;
            speed?: number | null;
            series: {
                [key: string]: components["schemas"]["SolutionSeries"];
            };
            chebyshev?: {
                [key: string]: components["schemas"]["SolutionSeries"];
            } | null;
            phases?: number[] | null;
            memory?: number | null;
        };
        CharacteristicAnswer: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            state: {
                [key: string]: number;
            };
            definition: string;
            latex: string;
            terms: components["schemas"]["CharacteristicTerm"][];
            modes: components["schemas"]["ModeEquation"][];
            matrices: components["schemas"]["CoefficientMatrix"][];
            note: string;
            kernels: components["schemas"]["MemoryKernelDescription"][];
            id: string;
            figures: string[];
        };
        CharacteristicRequest: {
            model: string | components["schemas"]["ModelFile-Input"];
            parameters?: {
                [key: string]: number | string;
            };
            equilibrium?: {
                [key: string]: number | string;
            } | null;
            modes?: number;
        };
        CharacteristicTerm: {
            power: number;
            delay: string;
            delay_value: number;
            averages: number[];
            kernels: number[];
            latex: string;
            coefficients: number[];
        };
        CheckRequest: {
            text?: string | null;
            model?: (string | components["schemas"]["ModelFile-Input"]) | null;
        };
        CheckResult: {
            ok: boolean;
            description: components["schemas"]["ModelDescription"] | null;
            latex: string[];
            errors: components["schemas"]["ModelFault"][];
            warnings: string[];
            pasted: boolean;
        };
        CoefficientMatrix: {
            name: string;
            operator: string;
            delay: string;
            delay_value: number;
            values: number[][];
            latex: string;
        };
        Complex: {
            re: number;
            im: number;
        };
        Condition: {
            type: "hopf" | "turing" | "fold" | "transcritical" | "pitchfork" | "bogdanov-takens" | "cusp" | "zero-hopf" | "bautin" | "degenerate-turing";
            mode?: number | [
                number,
                number
            ];
            omega?: number | null;
        };
        ConservedQuantity: {
            weights: {
                [key: string]: number;
            };
            text: string;
            amount: number | null;
        };
        CriticalDelays: {
            omega: number;
            first: number;
            period: number;
            change: number;
        };
        CriticalRoot: {
            type: "hopf" | "turing" | "fold" | "transcritical" | "pitchfork" | "bogdanov-takens" | "cusp" | "zero-hopf" | "bautin" | "degenerate-turing";
            mode: number | [
                number,
                number
            ];
            omega: number;
            eigenvector: {
                [key: string]: components["schemas"]["Complex"];
            };
            speed: number | null;
        };
        CriticalityChange: {
            type: "hopf" | "turing";
            mode: number | [
                number,
                number
            ];
            x: number;
            y: number;
            resonant: boolean;
        };
        CrossingsAnswer: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            state: {
                [key: string]: number;
            };
            delays: string[];
            modes: components["schemas"]["ModeCrossings"][];
            stable_for_all_delays: boolean;
            stable_without_delay: boolean;
            note: string;
            id: string;
            figures: string[];
        };
        CrossingsRequest: {
            model: string | components["schemas"]["ModelFile-Input"];
            parameters?: {
                [key: string]: number | string;
            };
            equilibrium?: {
                [key: string]: number | string;
            } | null;
            delays: string[];
        };
        Curve: {
            type: "hopf" | "turing" | "fold" | "transcritical";
            mode: number | [
                number,
                number
            ] | null;
            x: number[];
            y: number[];
            omega: number[];
            speed?: number[] | null;
            change: number;
            state: {
                [key: string]: number[];
            };
            on_boundary: boolean[];
            closed: boolean;
            pitchfork: boolean;
            criticality: (("supercritical" | "subcritical" | "degenerate") | null)[] | null;
        };
        DiagramAnswer: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            parameter: string;
            species: string[];
            branches: components["schemas"]["Branch"][];
            pending: number;
            id: string;
            figures: string[];
        };
        DiagramRequest: {
            model: string | components["schemas"]["ModelFile-Input"];
            parameters?: {
                [key: string]: number | string;
            };
            equilibrium?: {
                [key: string]: number | string;
            } | null;
            vary: components["schemas"]["Range"];
            at?: number[];
            start?: components["schemas"]["DiagramStart"] | null;
            switch?: components["schemas"]["DiagramSwitch"][];
            modes?: (number | [
                number,
                number
            ])[] | null;
            tolerance?: number;
        };
        DiagramStart: {
            value: number;
            initial?: {
                [key: string]: string | number;
            } | null;
            t_end: number;
            seed?: number;
        };
        DiagramSwitch: {
            type: "branch" | "period-doubling" | "hopf";
            value: number;
            mode?: (number | [
                number,
                number
            ]) | null;
        };
        DispersionAnswer: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            state: {
                [key: string]: number;
            };
            wavenumber: number[];
            growth: number[];
            frequency: number[];
            modes: components["schemas"]["DispersionMode"][];
            unstable_bands: [
                number,
                number
            ][];
            fastest: number;
            note: string;
            id: string;
            figures: string[];
        };
        DispersionMode: {
            mode: number | [
                number,
                number
            ];
            wavenumber: number;
            growth: number;
            frequency: number;
            speed: number | null;
        };
        DispersionRequest: {
            model: string | components["schemas"]["ModelFile-Input"];
            parameters?: {
                [key: string]: number | string;
            };
            equilibrium?: {
                [key: string]: number | string;
            } | null;
            up_to?: number | null;
            points?: number;
        };
        DomainSpec: {
            length?: boolean | (string | number);
            from?: boolean | (string | number);
            to?: boolean | (string | number);
            periodic?: boolean | (string | number);
            width?: boolean | (string | number);
            radius?: boolean | (string | number);
        };
        EarlyStop: {
            t: number;
            cause: "blow-up" | "backward-diffusion" | "undefined" | "limit";
            detail: string;
        };
        Edge: {
            type: "absent" | "ill-posed" | "infinite";
            x: number[];
            y: number[];
        };
        EigenfunctionValues: {
            x: number[];
            re: {
                [key: string]: number[];
            };
            im: {
                [key: string]: number[];
            };
        };
        EquilibriaAnswer: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            equilibria: components["schemas"]["Equilibrium"][];
            negative: components["schemas"]["Equilibrium"][];
            densities: string[];
            conserved: components["schemas"]["ConservedQuantity"][];
            id: string;
            figures: string[];
        };
        EquilibriaRequest: {
            model: string | components["schemas"]["ModelFile-Input"];
            parameters?: {
                [key: string]: number | string;
            };
            equilibrium?: {
                [key: string]: number | string;
            } | null;
        };
        Equilibrium: {
            state: {
                [key: string]: number;
            };
            positive: boolean;
            chosen: boolean;
            saddle: boolean | null;
            isolated: boolean;
            profile: components["schemas"]["ProfileValues"] | null;
        };
        "Example-Input": {
            title: string;
            caption?: string;
            analysis?: string | null;
            request?: {
                [key: string]: unknown;
            };
            pins?: components["schemas"]["Pin-Input"][];
            run?: {
                [key: string]: unknown;
            };
        };
        "Example-Output": {
            title: string;
            caption?: string;
            analysis?: string | null;
            request?: {
                [key: string]: unknown;
            };
            pins?: components["schemas"]["Pin-Output"][];
            run?: {
                [key: string]: unknown;
            };
        };
        Film: {
            t: number[];
            x: number[];
            y: number[];
            min: {
                [key: string]: number[];
            };
            max: {
                [key: string]: number[];
            };
            frames: {
                [key: string]: string[];
            };
        };
        FollowedEvent: {
            type: "fold" | "period-doubling" | "torus" | "homoclinic" | "branch" | "hopf";
            value: number;
            mode?: (number | [
                number,
                number
            ]) | null;
            vary: components["schemas"]["Range"];
            parameters?: {
                [key: string]: number | string;
            };
            modes?: (number | [
                number,
                number
            ])[] | null;
            start?: components["schemas"]["DiagramStart"] | null;
            switch?: components["schemas"]["DiagramSwitch"][];
        };
        Frames: {
            t: number[];
            values: {
                [key: string]: number[][] | (number | null)[][][];
            };
            amplitudes: {
                [key: string]: number[][];
            };
            probes: {
                [key: string]: number[][];
            } | null;
        };
        GrowthCurve: {
            mode: number | [
                number,
                number
            ];
            value: number[];
            rate: number[];
            omega: number[];
        };
        Health: {
            status: "ok" | "starting" | "degraded" | "down";
            detail: string;
            version: string;
            engine: string;
            mode: "embedded" | "celery";
            broker: "none" | "up" | "down";
            workers: components["schemas"]["LaneCounts"];
            jobs: components["schemas"]["LaneCounts"];
            token_required: boolean;
        };
        JobStatus: {
            id: string;
            analysis: string;
            state: "queued" | "running" | "done" | "failed" | "cancelled";
            progress: number;
            message: string;
            parts: number;
            parts_done: number;
            preview: number;
            seconds: number;
            error: components["schemas"]["Problem"] | null;
        };
        Jump: {
            x: number[];
            y: number[];
        };
        LaneCounts: {
            quick: number;
            long: number;
        };
        LeadingRoot: {
            mode: number | [
                number,
                number
            ];
            root: components["schemas"]["Complex"];
            eigenvector: {
                [key: string]: components["schemas"]["Complex"];
            };
            speed: number | null;
            eigenfunction: components["schemas"]["EigenfunctionValues"] | null;
            condition: number | null;
        };
        Leg: {
            parameters?: {
                [key: string]: number;
            };
            t_end: number;
        };
        LinearPrediction: {
            state: {
                [key: string]: number;
            };
            verdict: string;
            unstable_roots: number | null;
            unstable_modes: (number | [
                number,
                number
            ])[];
            mode: number | [
                number,
                number
            ] | null;
            root: components["schemas"]["Complex"] | null;
            period: number | null;
            type: ("constant" | "pattern" | "homogeneous-oscillation" | "staggered-oscillation" | "synchronous-oscillation" | "quasi-periodic" | "irregular" | "unsettled" | "travelling-wave" | "rotating-wave") | null;
            eigenvector: {
                [key: string]: components["schemas"]["Complex"];
            };
            eigenfunction: {
                [key: string]: number[] | (number | null)[][];
            };
            agrees: boolean | null;
            description: string;
        };
        LocateAnswer: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            parameters: {
                [key: string]: number;
            };
            state: {
                [key: string]: number;
            };
            roots: components["schemas"]["CriticalRoot"][];
            unstable_roots: number | null;
            normal_form: components["schemas"]["SpecialNormalForm"] | null;
            id: string;
            figures: string[];
        };
        LocateRequest: {
            model: string | components["schemas"]["ModelFile-Input"];
            parameters?: {
                [key: string]: number | string;
            };
            equilibrium?: {
                [key: string]: number | string;
            } | null;
            conditions: components["schemas"]["Condition"][];
            free: string[];
        };
        MapAnswer: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            x_name: string;
            y_name: string;
            x: number[];
            y: number[];
            verdicts: string[];
            verdict: number[][];
            unstable_roots: (number | null)[][];
            leading_mode: (number | null)[][];
            curves: components["schemas"]["Curve"][];
            edges: components["schemas"]["Edge"][];
            jumps: components["schemas"]["Jump"][];
            points: components["schemas"]["MeetingPoint"][];
            special_points: components["schemas"]["SpecialPoint"][];
            coexisting_curves: components["schemas"]["Curve"][];
            branch_curves: components["schemas"]["BranchCurve"][];
            bistable_regions: components["schemas"]["BistableRegion"][];
            criticality_changes: components["schemas"]["CriticalityChange"][];
            mode_wavenumbers: number[];
            mode_labels: (number | [
                number,
                number
            ])[];
            id: string;
            figures: string[];
        };
        MapRequest: {
            model: string | components["schemas"]["ModelFile-Input"];
            parameters?: {
                [key: string]: number | string;
            };
            equilibrium?: {
                [key: string]: number | string;
            } | null;
            x: components["schemas"]["Axis"];
            y: components["schemas"]["Axis"];
            curves?: boolean;
            normal_forms?: boolean;
            branch_curves?: boolean;
            follow?: components["schemas"]["FollowedEvent"][];
        };
        MapResult: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            x_name: string;
            y_name: string;
            x: number[];
            y: number[];
            verdicts: string[];
            verdict: number[][];
            unstable_roots: (number | null)[][];
            leading_mode: (number | null)[][];
            curves: components["schemas"]["Curve"][];
            edges: components["schemas"]["Edge"][];
            jumps: components["schemas"]["Jump"][];
            points: components["schemas"]["MeetingPoint"][];
            special_points: components["schemas"]["SpecialPoint"][];
            coexisting_curves: components["schemas"]["Curve"][];
            branch_curves: components["schemas"]["BranchCurve"][];
            bistable_regions: components["schemas"]["BistableRegion"][];
            criticality_changes: components["schemas"]["CriticalityChange"][];
            mode_wavenumbers: number[];
            mode_labels: (number | [
                number,
                number
            ])[];
        };
        MeetingNormalForm: {
            cubic: number[][] | null;
            linear: number[][] | null;
            resonance: string | null;
            note: string | null;
            unfolding: string | null;
            summary: string | null;
            sectors: components["schemas"]["Sector"][];
        };
        MeetingPoint: {
            type: "hopf-hopf" | "turing-hopf" | "turing-turing";
            modes: [
                number | [
                    number,
                    number
                ],
                number | [
                    number,
                    number
                ]
            ];
            x: number;
            y: number;
            omegas: [
                number,
                number
            ];
            state: {
                [key: string]: number;
            };
            on_boundary: boolean;
            curves: [
                number,
                number
            ];
            normal_form: components["schemas"]["MeetingNormalForm"] | null;
        };
        MemoryKernelDescription: {
            name: string;
            text: string;
            kind: "gamma" | "uniform" | "general";
            latex: string;
            mean: number;
            deviation: number;
            abscissa: number | null;
            age: number[];
            density: number[];
        };
        ModeCrossings: {
            mode: number | [
                number,
                number
            ];
            frequencies: [
                number,
                number
            ][];
            critical_delays: components["schemas"]["CriticalDelays"][];
        };
        ModeEquation: {
            mode: number | [
                number,
                number
            ];
            eigenvalue: number;
            latex: string;
            coefficients: number[];
            imaginary: number[] | null;
        };
        ModePicture: {
            mode: number | [
                number,
                number
            ];
            picture: string | null;
            text: string;
        };
        ModeRoots: {
            mode: number | [
                number,
                number
            ];
            wavenumber: number;
            unstable_roots: number;
            roots: components["schemas"]["Complex"][];
            error: number;
            eigenvector: {
                [key: string]: components["schemas"]["Complex"];
            };
            speed: number | null;
        };
        ModelDescription: {
            id: string | null;
            title: string | null;
            source: string | null;
            description: string | null;
            species: components["schemas"]["SpeciesDescription"][];
            parameters: components["schemas"]["ParameterDescription"][];
            latex: string[];
            delays: string[];
            has_domain: boolean;
            domain_kind: string;
            dimension: number;
            sizes: number[];
            size_parameters: string[];
            has_kernel: boolean;
            has_distributed_delay: boolean;
            has_profiles: boolean;
            is_forced: boolean;
            has_held_ends: boolean;
            mode_kind: string;
            examples: components["schemas"]["Example-Output"][];
            toml: string;
            warnings: string[];
            file: components["schemas"]["ModelFile-Output"];
        };
        ModelFault: {
            detail: string;
            where: string | null;
            position: number | null;
            length: number | null;
            line: number | null;
            column: number | null;
            unknown_name: string | null;
        };
        "ModelFile-Input": {
            title?: string | null;
            source?: string | null;
            description?: string | null;
            equations: {
                [key: string]: string | number;
            };
            functions?: {
                [key: string]: string | number;
            };
            parameters?: {
                [key: string]: number | components["schemas"]["ParameterSpec-Input"] | string;
            };
            species?: {
                [key: string]: components["schemas"]["SpeciesSpec"];
            };
            domain?: components["schemas"]["DomainSpec"] | null;
            boundary?: {
                [key: string]: string | number | {
                    [key: string]: string | number;
                };
            };
            examples?: components["schemas"]["Example-Input"][];
            warnings?: string[];
        };
        "ModelFile-Output": {
            title?: string | null;
            source?: string | null;
            description?: string | null;
            equations: {
                [key: string]: string | number;
            };
            functions?: {
                [key: string]: string | number;
            };
            parameters?: {
                [key: string]: number | components["schemas"]["ParameterSpec-Output"] | string;
            };
            species?: {
                [key: string]: components["schemas"]["SpeciesSpec"];
            };
            domain?: components["schemas"]["DomainSpec"] | null;
            boundary?: {
                [key: string]: string | number | {
                    [key: string]: string | number;
                };
            };
            examples?: components["schemas"]["Example-Output"][];
            warnings?: string[];
        };
        ModelText: {
            text: string;
        };
        NormalForm: {
            linear: components["schemas"]["Complex"] | null;
            cubic: components["schemas"]["Complex"] | null;
            criticality: "supercritical" | "subcritical" | "degenerate";
            note: string | null;
            lyapunov: number | null;
            side: ("above" | "below") | null;
            stable: boolean | null;
            amplitude: {
                [key: string]: number;
            } | null;
            period: number | null;
            period_slope: number | null;
            quadratic: number | null;
            quintic: number | null;
            cross: components["schemas"]["Complex"] | null;
            standing: components["schemas"]["StandingWave"] | null;
            stable_wave: ("travelling" | "rotating" | "standing" | "neither") | null;
            summary: string | null;
        };
        Nullcline: {
            species: string;
            values: {
                [key: string]: number[];
            };
        };
        Onset: {
            value: number;
            wavenumber: number;
            state: {
                [key: string]: number;
            };
            eigenvector: {
                [key: string]: number;
            };
            on_boundary: boolean;
            linear: number;
            quadratic: number | null;
            cubic: number | null;
            cross: number | null;
            square: number | null;
            latex: string[];
            planforms: components["schemas"]["Planform"][];
            branches: components["schemas"]["PlanformBranch"][];
            trusted: [
                number,
                number
            ] | null;
            quadratic_size: number | null;
            summary: string;
            notes: string[];
        };
        ParameterDescription: {
            name: string;
            latex: string;
            symbol: string;
            label: string | null;
            value: number;
            min: number;
            max: number;
            is_delay: boolean;
        };
        "ParameterSpec-Input": {
            value: number | string;
            min?: number | string | null;
            max?: number | string | null;
            label?: string | null;
        };
        "ParameterSpec-Output": {
            value: number;
            min?: number | null;
            max?: number | null;
            label?: string | null;
        };
        Pattern: {
            type: "constant" | "pattern" | "homogeneous-oscillation" | "staggered-oscillation" | "synchronous-oscillation" | "quasi-periodic" | "irregular" | "unsettled" | "travelling-wave" | "rotating-wave";
            mode: number | [
                number,
                number
            ];
            shape: ("spots" | "holes" | "stripes" | "mixed" | "spiral" | "target" | "irregular") | null;
            period: number | null;
            min: {
                [key: string]: number;
            };
            max: {
                [key: string]: number;
            };
            cycle: number | null;
            speed: number | null;
            velocity: [
                number,
                number
            ] | null;
            forcing_period?: number | null;
            response?: ("locked" | "quasi-periodic" | "irregular") | null;
            locking?: [
                number,
                number
            ] | null;
            vanishing: string[];
            description: string;
        };
        PhasePlaneAnswer: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            window: {
                [key: string]: [
                    number,
                    number
                ];
            };
            states: components["schemas"]["PlanarState"][];
            nullclines: components["schemas"]["Nullcline"][];
            flow: components["schemas"]["PlanarFlow"];
            manifolds: components["schemas"]["SaddleManifold"][];
            cycles: components["schemas"]["PlanarCycle"][];
            trajectories: components["schemas"]["PlanarTrajectory"][];
            is_reduced: boolean;
            notes: string[];
            id: string;
            figures: string[];
        };
        PhasePlaneRequest: {
            model: string | components["schemas"]["ModelFile-Input"];
            parameters?: {
                [key: string]: number | string;
            };
            equilibrium?: {
                [key: string]: number | string;
            } | null;
            window?: {
                [key: string]: [
                    number,
                    number
                ];
            } | null;
            starts?: {
                [key: string]: number;
            }[];
            t_end?: number | null;
        };
        "Pin-Input": {
            label: string;
            parameters: {
                [key: string]: number | string;
            };
        };
        "Pin-Output": {
            label: string;
            parameters: {
                [key: string]: number;
            };
        };
        PlanarCycle: {
            t: number[];
            values: {
                [key: string]: number[];
            };
            period: number;
            stability: "stable" | "unstable" | "neutral";
            exponent: number;
            min: {
                [key: string]: number;
            };
            max: {
                [key: string]: number;
            };
        };
        PlanarFlow: {
            values: {
                [key: string]: number[];
            };
            rates: {
                [key: string]: number[][];
            };
        };
        PlanarState: {
            state: {
                [key: string]: number;
            };
            type: "node" | "focus" | "saddle" | "centre" | "degenerate" | "non-isolated" | "singular";
            stability: ("stable" | "unstable" | "neutral") | null;
            eigenvalues: components["schemas"]["Complex"][];
        };
        PlanarTrajectory: {
            t: number[];
            values: {
                [key: string]: number[];
            };
            fate: "state" | "cycle" | "closed" | "leaves" | "undefined" | "unfinished";
            target: number | null;
        };
        Planform: {
            name: "stripes" | "spots" | "holes" | "squares" | "mixed";
            lattice: "hexagonal" | "square" | "both";
            exists: [
                number,
                number
            ][];
            stable: [
                number,
                number
            ][];
        };
        PlanformBranch: {
            name: "stripes" | "spots" | "holes" | "squares" | "mixed";
            stable: boolean;
            value: number[];
            amplitude: number[];
            norm: number[];
        };
        PlanformsAnswer: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            parameter: string;
            onsets: components["schemas"]["Onset"][];
            notes: string[];
            id: string;
            figures: string[];
        };
        PlanformsRequest: {
            model: string | components["schemas"]["ModelFile-Input"];
            parameters?: {
                [key: string]: number | string;
            };
            equilibrium?: {
                [key: string]: number | string;
            } | null;
            vary: components["schemas"]["Range"];
        };
        Problem: {
            detail: string;
            limit?: string | null;
            failure?: ("refused" | "numerical" | "crashed" | "cancelled" | "unattended" | "gone" | "fault") | null;
        } & {
            [key: string]: unknown;
        };
        ProfileValues: {
            x: number[];
            values: {
                [key: string]: number[];
            };
        };
        PublishedPaper: {
            model: string;
            title: string;
            source: string;
            note: string;
            rows: components["schemas"]["PublishedRow"][];
        };
        PublishedReport: {
            version: string;
            papers: components["schemas"]["PublishedPaper"][];
        };
        PublishedRow: {
            setting: string;
            quantity: string;
            printed: string;
            computed: string;
            note: string;
            link: string;
        };
        Range: {
            name: string;
            from: number;
            to: number;
            scale?: "linear" | "log";
        };
        RunResolution: {
            tolerance: number;
            cells: number;
            final_cells: number;
            steps: number;
            rejected_steps: number;
            error: number | null;
            accurate_until: number | null;
        };
        SaddleManifold: {
            t: number[];
            values: {
                [key: string]: number[];
            };
            fate: "state" | "cycle" | "closed" | "leaves" | "undefined" | "unfinished";
            target: number | null;
            saddle: number;
            type: "stable" | "unstable";
        };
        SampledHistory: {
            t: number[];
            values: {
                [key: string]: number[][] | number[][][];
            };
            period?: number | null;
        };
        ScanAnswer: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            parameter: string;
            bifurcations: components["schemas"]["Bifurcation"][];
            stable_intervals: [
                number,
                number
            ][];
            branch: components["schemas"]["StateBranch"];
            growth: components["schemas"]["GrowthCurve"][];
            switching: components["schemas"]["SwitchingFunction"][];
            id: string;
            figures: string[];
        };
        ScanRequest: {
            model: string | components["schemas"]["ModelFile-Input"];
            parameters?: {
                [key: string]: number | string;
            };
            equilibrium?: {
                [key: string]: number | string;
            } | null;
            vary: components["schemas"]["Range"];
            normal_forms?: boolean;
            graphs?: boolean;
        };
        Sector: {
            start: [
                number,
                number
            ];
            end: [
                number,
                number
            ];
            boundary: string;
            solutions: components["schemas"]["SectorSolution"][];
        };
        SectorSolution: {
            kind: "constant" | "first" | "second" | "mixed";
            name: string;
            stable: boolean;
        };
        SimulationAnswer: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            t: number[];
            x: number[];
            y: number[] | null;
            values: {
                [key: string]: number[][] | (number | null)[][][];
            };
            pattern: components["schemas"]["Pattern"];
            t_end: number;
            modes: (number | [
                number,
                number
            ])[];
            amplitudes: {
                [key: string]: number[][];
            };
            probes: {
                [key: string]: number[][];
            } | null;
            film: components["schemas"]["Film"] | null;
            detail: components["schemas"]["Frames"] | null;
            detail_film: components["schemas"]["Film"] | null;
            initial: {
                [key: string]: string;
            };
            resolution: components["schemas"]["RunResolution"];
            prediction: components["schemas"]["LinearPrediction"] | null;
            stopped: components["schemas"]["EarlyStop"] | null;
            notes: string[];
            end: components["schemas"]["SampledHistory"] | null;
            id: string;
            figures: string[];
        };
        SimulationRequest: {
            model: string | components["schemas"]["ModelFile-Input"];
            parameters?: {
                [key: string]: number | string;
            };
            equilibrium?: {
                [key: string]: number | string;
            } | null;
            t_end?: number | null;
            initial?: {
                [key: string]: string | number;
            } | null;
            frames?: number;
            seed?: number;
            tolerance?: number | null;
            until_settled?: boolean;
            window?: [
                number,
                number
            ] | null;
            before?: components["schemas"]["Leg"][];
            history?: components["schemas"]["SampledHistory"] | null;
            keep_end?: boolean;
            perturbation?: number | null;
            cells?: number | null;
            probes?: number[][] | null;
            points?: number | null;
            film?: number | null;
            forcing_period?: number | string | null;
        };
        SolutionSeries: {
            logarithmic: boolean;
            terms: [
                number,
                number,
                number,
                number
            ][];
            modes_in_y?: number[] | null;
            sines?: boolean[] | null;
            non_negative?: boolean;
            walls?: [
                boolean,
                boolean
            ] | null;
            course?: [
                number,
                number[]
            ][] | null;
        };
        SpecialNormalForm: {
            case: ("generic" | "symmetric" | "transcritical" | "degenerate") | null;
            equation: string | null;
            a: number | null;
            b: number | null;
            quadratic: number | null;
            cubic: number | null;
            quintic: number | null;
            drive: number | null;
            feedback: number | null;
            saturation: number | null;
            summary: string | null;
            note: string | null;
        };
        SpecialPoint: {
            type: "bogdanov-takens" | "cusp" | "zero-hopf" | "bautin" | "degenerate-turing";
            mode: number | [
                number,
                number
            ];
            x: number;
            y: number;
            omega: number;
            state: {
                [key: string]: number;
            };
            eigenvector: {
                [key: string]: components["schemas"]["Complex"];
            } | null;
            unstable_roots: number;
            curves: number[];
            normal_form: components["schemas"]["SpecialNormalForm"];
        };
        SpeciesDescription: {
            name: string;
            latex: string;
            symbol: string;
            equation: string;
            density: boolean;
        };
        SpeciesSpec: {
            sign: "positive" | "any";
        };
        StabilityAnswer: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            state: {
                [key: string]: number;
            };
            verdict: "stable" | "unstable" | "marginal" | "ill-posed";
            unstable_roots: number | null;
            modes: components["schemas"]["ModeRoots"][];
            leading: components["schemas"]["LeadingRoot"] | null;
            summary: string;
            cutoff: number | [
                number,
                number
            ] | null;
            truncation: number | null;
            equilibria: components["schemas"]["Equilibrium"][];
            conserved: components["schemas"]["ConservedQuantity"][];
            profile: components["schemas"]["ProfileValues"] | null;
            id: string;
            figures: string[];
        };
        StabilityRequest: {
            model: string | components["schemas"]["ModelFile-Input"];
            parameters?: {
                [key: string]: number | string;
            };
            equilibrium?: {
                [key: string]: number | string;
            } | null;
            modes?: number;
            roots?: number;
        };
        StandingWave: {
            criticality: "supercritical" | "subcritical" | "degenerate";
            side: ("above" | "below") | null;
            stable: boolean | null;
            amplitude: {
                [key: string]: number;
            } | null;
            period_slope: number | null;
        };
        StateBranch: {
            value: number[];
            state: {
                [key: string]: number[];
            };
            unstable_roots: (number | null)[];
            ends: [
                "range" | "extinction" | "closed" | "unbounded" | "failed",
                "range" | "extinction" | "closed" | "unbounded" | "failed"
            ];
            end: string;
        };
        SweepAnswer: {
            unresolved: components["schemas"]["Unresolved"][];
            warnings: string[];
            parameter: string;
            value: number[];
            direction: ("up" | "down")[];
            maxima: {
                [key: string]: number[][];
            };
            lyapunov: (number | null)[];
            lyapunov_error: (number | null)[];
            pattern: (components["schemas"]["Pattern"] | null)[];
            hysteresis: [
                number,
                number
            ][];
            id: string;
            figures: string[];
        };
        SweepAxis: {
            name: string;
            from: number;
            to: number;
            scale?: "linear" | "log";
            points?: number;
        };
        SweepRequest: {
            model: string | components["schemas"]["ModelFile-Input"];
            parameters?: {
                [key: string]: number | string;
            };
            equilibrium?: {
                [key: string]: number | string;
            } | null;
            vary: components["schemas"]["SweepAxis"];
            direction?: ("up" | "down" | "both") | null;
            afresh?: boolean;
            initial?: {
                [key: string]: string | number;
            } | null;
            t_end?: number | null;
            seed?: number;
            tolerance?: number;
            forcing_period?: number | string | null;
        };
        SwitchingFunction: {
            mode: number | [
                number,
                number
            ];
            winding: number;
            branch: number;
            value: number[];
            omega: number[];
            s: number[];
        };
        Unresolved: {
            reason: string;
            region: {
                [key: string]: [
                    number,
                    number
                ];
            };
        };
        WeightedMode: {
            mode: number | [
                number,
                number
            ];
            weight: number;
        };
    };
    responses: never;
    parameters: never;
    requestBodies: never;
    headers: never;
    pathItems: never;
}
export type $defs = Record<string, never>;
export interface operations {
    equilibria: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["EquilibriaRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["EquilibriaAnswer"];
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AcceptedJob"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    stability: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["StabilityRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["StabilityAnswer"];
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AcceptedJob"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    dispersion: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["DispersionRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["DispersionAnswer"];
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AcceptedJob"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    characteristic: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["CharacteristicRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["CharacteristicAnswer"];
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AcceptedJob"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    crossings: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["CrossingsRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["CrossingsAnswer"];
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AcceptedJob"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    scan: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["ScanRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["ScanAnswer"];
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AcceptedJob"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    locate: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["LocateRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["LocateAnswer"];
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AcceptedJob"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    map: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["MapRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["MapAnswer"];
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AcceptedJob"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    planforms: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["PlanformsRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["PlanformsAnswer"];
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AcceptedJob"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    simulation: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["SimulationRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["SimulationAnswer"];
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AcceptedJob"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    atlas: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["AtlasRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AtlasAnswer"];
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AcceptedJob"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    diagram: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["DiagramRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["DiagramAnswer"];
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AcceptedJob"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    sweep: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["SweepRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["SweepAnswer"];
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AcceptedJob"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    phase_plane: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["PhasePlaneRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["PhasePlaneAnswer"];
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["AcceptedJob"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    job_status: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["JobStatus"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    withdraw_ticket: {
        parameters: {
            query: {
                ticket: string;
            };
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["JobStatus"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    job_events: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "text/event-stream": unknown;
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "text/event-stream": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "text/event-stream": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "text/event-stream": components["schemas"]["Problem"];
                };
            };
        };
    };
    job_result: {
        parameters: {
            query?: {
                wait?: number;
                omit?: string;
            };
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        [key: string]: unknown;
                    };
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["JobStatus"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    job_preview: {
        parameters: {
            query?: {
                omit?: string;
            };
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        [key: string]: unknown;
                    };
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["JobStatus"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    job_request: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        [key: string]: unknown;
                    };
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    job_figure: {
        parameters: {
            query?: {
                theme?: "light" | "dark";
                species?: string | null;
                against?: string | null;
                cells?: "verdict" | "count" | "mode";
                curves?: "all" | "boundary" | "none";
                coexisting?: "show" | "hide";
                mode?: number | [
                    number,
                    number
                ] | null;
                window?: ("all" | "end") | null;
                t_from?: number | null;
                t_to?: number | null;
                x?: number | null;
                y?: number | null;
                t?: number | null;
                times?: number[] | null;
                colours?: "run" | "frame";
                width?: number;
                height?: number;
                measure?: "extremes" | "period";
                branch?: number;
                point?: number;
            };
            header?: never;
            path: {
                name: string;
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        [key: string]: unknown;
                    };
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["JobStatus"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    job_export: {
        parameters: {
            query?: {
                table?: string | null;
                species?: string | null;
                colours?: "run" | "frame";
                window?: ("all" | "end") | null;
            };
            header?: never;
            path: {
                format: "csv" | "npz" | "tex" | "gif" | "apng";
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "*/*": unknown;
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["JobStatus"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    job_film: {
        parameters: {
            query?: {
                start?: number;
                count?: number;
                species?: string | null;
                window?: "all" | "end";
            };
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/octet-stream": unknown;
                };
            };
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["JobStatus"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            410: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    list_models: {
        parameters: {
            query?: {
                dimensions?: number;
                habitats?: boolean;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["ModelDescription"][];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    check_model: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["CheckRequest"];
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["CheckResult"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    open_model: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: {
            content: {
                "application/octet-stream": string;
            };
        };
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["ModelText"];
                };
            };
            413: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    get_model: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["ModelDescription"];
                };
            };
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    mode_pictures: {
        parameters: {
            query: {
                mode: string[];
            };
            header?: never;
            path: {
                domain: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["ModePicture"][];
                };
            };
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Problem"];
                };
            };
        };
    };
    published_values: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["PublishedReport"];
                };
            };
        };
    };
    health: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Health"];
                };
            };
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Health"];
                };
            };
        };
    };
}
