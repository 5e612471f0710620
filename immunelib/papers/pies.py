"""The adaptive parallel immune evolutionary strategy. Our copy names no authors, journal or year."""

from dataclasses import replace
from typing import Any

from immunelib.checks import within
from immunelib.papers.pies_claims import CLAIMS, CLONAL, LARGE, SMALL
from immunelib.problems.benchmark import Benchmark
from immunelib.study.protocol import (
    PROBLEMS,
    Contender,
    Filling,
    Open,
    Paper,
    Range,
    Search,
    Setting,
    Task,
    published_like,
)
from immunelib.tsp.cities import Cities

CITY_SETS = 10
RASTRIGINS = {10: "rastrigin", 3: "pies_f4_a3", 1: "pies_f4_a1"}  # by A

TEXTBOOK = {
    "step": 0.1, "step_unit": "range", "learning_rate": 1.0, "shrink": 1.0, "mutation_unit": "gene",
    "always_mutate": False,
}  # fmt: skip
NO_FORCED_GENE = {"always_mutate": "Section 4.1 gives a probability of mutation, which this would raise."}
SIZES = {
    "population_size,clone_scale,mutation_probability": "Section 4.1: IMSA and PIES have 50 antibodies. "
    "On f1 and f2 the clone scale is 100 and the mutation probability 0.1. For the other problems these two "
    "are not given. We keep them there too, except under `table_2_clones`."
}
STEP_RULE = {
    "shrink": Open(
        (1.0, 0.9, 0.7),
        "No rule of adaptation is given. Some rules also shorten the steps of a parent whose mutants all "
        "fail; the log-normal rule alone (1) does not.",
    ),
    "mutation_unit": Open(
        ("gene", "copy"), "The probability of 0.1 may be that of each gene, or of a whole copy.", shared=True
    ),
    "step_unit": Open(
        ("range",), "The first step may follow the range, or be one number for all.", added=("absolute",)
    ),
}
BASELINE_STEPS = {
    "step": Open((0.3, 0.1, 0.01), "Not given. A tenth of the range is a usual first step size."),
    "learning_rate": Open(
        (0.0, 0.5, 1.0, 2.0), "Not given. 1 is the textbook log-normal rule, and 0 is none."
    ),
    **STEP_RULE,
}
RANGES = {
    "step": Range(1e-6, 1.0, "Not given. From far under the precision to the whole range.", True),
    "learning_rate": Range(0.0, 4.0, "Not given. From no adaptation to four times the textbook's."),
    "shrink": Range(0.1, 1.0, "Not given. From a tenth to no shortening."),
    "mutation_probability": Range(0.01, 1.0, "Any probability that mutates some genes.", True),
    "offspring": Range(1, 7, "Not given. Textbooks have up to seven for each parent."),
    "shape": Range(0.01, 1000.0, "Not given. From nearly pure Cauchy noise to nearly pure Gaussian.", True),
    "reach": Range(0.01, 1.0, "Not given. Above 1, a jump could leave the box.", True),
    "narrowing": Range(0.1, 100.0, "From an α that falls only at the end to one that falls at once.", True),
    "renewal": Range(0.1, 0.15, "Section 3.2 gives it.", is_stated=True),
}
AFFINITY = Open(
    ("1/(1+f)", "1/f", "linear", "1/rank"),
    "Only said to be positive. The first is the usual one for a minimum. On tours, PIES has the stated 1/f.",
)
TOUR_MOVE = Open(
    ("inversion", "swap", "mixed"),
    "No operator on tours is described. Inversion is the textbook one.",
    tasks=["tsp"],
    tuned=False,
)

PROBLEM_CHOICES = Contender(
    "",
    printed={"f3": "Rosenbrock", "A": 10, "table_2_clones": "in all"},
    closest={"f3": "literal", "A": 1},
    open={
        "f3": Open(
            ("Rosenbrock", "literal"),
            "The 100 stands before the sum. Rosenbrock's function has it on the first term only; read "
            "literally, it multiplies both.",
        ),
        "A": Open(tuple(RASTRIGINS), "The depth of f4's pits is not given. 10 is the usual one."),
        "table_2_clones": Open(
            ("in all",),
            "Section 4.1 gives C only for f1 and f2. PIES may have 100 clones in all on f3 and f4 too, or "
            "100 times its population.",
            added=("each",),
        ),
    },
)


def _tasks(population_size: int, clone_scale: int, generations: int) -> dict[str, Task]:
    """The text gives 1e-2 for f3 and 1e-3 for f4 "respectively"; Table 3 adds the other two pairs."""

    def small(function: str, bound: float, **how: Any) -> Task:
        return Task(Benchmark(function, 2, -bound, bound), generations // 2, 1e-3, stop=True, **how)

    def large(problem: Benchmark, precision: float, functions: dict[Any, str], **how: Any) -> Task:
        forms: dict[Any, Setting] = {
            choice: {"problem": replace(problem, function=name)} for choice, name in functions.items()
        }
        forms["table_2_clones", "each"] = {
            "options": {"PIES": {"clone_scale": population_size * clone_scale}}
        }
        return Task(problem, generations, precision, stop=True, forms=forms, **how)

    def f3(n: int, precision: float = 1e-2, **how: Any) -> Task:
        return large(Benchmark("rosenbrock", n, -10, 10), precision, {("f3", "literal"): "pies_f3"}, **how)

    def f4(n: int, precision: float = 1e-3, **how: Any) -> Task:
        depths = {("A", depth): name for depth, name in RASTRIGINS.items()}
        return large(Benchmark("rastrigin", n, -5.12, 5.12), precision, depths, **how)

    return {
        "f1": small("pies_f1_amended", 1),
        "f2": small("six_hump_camel", 5),
        **{f"f3 n={n}": f3(n) for n in (5, 10, 30)},
        **{f"f4 n={n}": f4(n) for n in (5, 10, 30)},
        "f1 as printed": small("pies_f1", 1, trace=False),
        "f3 n=5 to 1e-3": f3(5, 1e-3, trace=False, contenders=CLONAL),
        "f4 n=5 to 1e-2": f4(5, 1e-2, trace=False, contenders=CLONAL),
        "tsp": Task(
            Cities(sets=CITY_SETS),
            generations,
            precision=0.5,  # lengths are whole numbers, so only a shortest tour is this near
            stop=True,
            options={"PIES": {"population_size": 2 * population_size, "affinity": "1/f"}},
            contenders=("CESA", "PIES"),
            paper_runs=20,
        ),
    }


def _cesa(population_size: int, probability: float) -> Contender:
    sizes = {"population_size": population_size, "mutation_probability": probability, "offspring": 1}
    return Contender(
        "cesa",
        printed=TEXTBOOK | sizes | {"tour_move": "inversion"},
        closest={"learning_rate": 0.0, "mutation_probability": 1.0, "offspring": 2, "step": 0.3},
        stated={"population_size": "Sections 4.1 and 4.2: CESA has 100 individuals.", **NO_FORCED_GENE},
        open={
            **BASELINE_STEPS,
            "step": Open(
                BASELINE_STEPS["step"].values,
                "Not given. A tenth of the range is usual. The simplest program adds standard normal noise, "
                "which is an absolute step of 1.",
                added=(1.0,),
            ),
            "mutation_probability": Open(
                (probability, 1.0),
                "The sentence that gives 0.1 may not cover CESA. A classical strategy mutates every gene.",
            ),
            "offspring": Open(
                (1, 2), "Not given. By Table 1's seconds, a generation costs about as much as one of IMSA."
            ),
            "tour_move": TOUR_MOVE,
        },
        ranges=RANGES,
    )


def _imsa(printed: dict[str, Any]) -> Contender:
    return Contender(
        "imsa",
        printed=printed,
        closest={"affinity": "1/rank"},
        stated=SIZES | NO_FORCED_GENE,
        open={"affinity": AFFINITY, **BASELINE_STEPS},
        ranges=RANGES,
    )


def _pies(clonal: dict[str, Any]) -> Contender:
    operators = {"split": True, "super_mutation": True, "renewal": 0.1, "borrowing": 0.0}
    guesses = {"shape": 1.0, "reach": 1.0, "narrowing": 2.0, "jump_draws": "gene", "tour_move": "inversion"}
    return Contender(
        "pies",
        printed=clonal | operators | guesses,
        closest={
            "jump_draws": "antibody",
            "learning_rate": 2.0,
            "narrowing": 1.0,
            "shape": 10.0,
            "shrink": 0.7,
            "step": 0.0003,
        },
        stated={
            **SIZES,
            "split": "Sections 3.1 and 3.2: the mean affinity divides the population.",
            "super_mutation": "Section 3.2: the antibodies below the mean move by eqs. 8-9.",
            "borrowing": "The paper has no such step.",
            **NO_FORCED_GENE,
        },
        open={
            "jump_draws": Open(
                ("gene", "antibody"), "Rand has no index in eqs. 8-9. Textbook mutation draws for each gene."
            ),
            "affinity": AFFINITY,
            "step": Open(
                (0.3, 0.1, 0.01, 0.001, 0.0003),
                "Not given. A tenth of the range is usual. Short steps are sensible too, since Cauchy noise "
                "and the jumps make the long moves. We knew that the shortest fits the tables.",
            ),
            "learning_rate": Open(
                (0.5, 1.0, 2.0),
                "The mutation is said to adapt, but not how. 1 is the textbook log-normal rule.",
            ),
            **STEP_RULE,
            "shape": Open((0.1, 1.0, 10.0), "Not given. At 1, Cauchy and Gaussian noise start level."),
            "reach": Open((1.0, 0.5, 0.2), "Not given. At 1, a jump can reach any point of the box."),
            "narrowing": Open((1.0, 2.0, 5.0), "α is only said to fall. The square is a usual schedule."),
            "renewal": Open((0.1, 0.15), "Section 3.2 gives the range 0.1 to 0.15, but not the value used."),
            "tour_move": TOUR_MOVE,
        },
        ranges=RANGES,
        doubtful=["mutation_probability"],  # it is stated only for f1 and f2
    )


MANY_CLONES: Filling = {
    "PIES": {"affinity": "1/rank", "narrowing": 1.0, "shape": 10.0, "shrink": 0.7},
    PROBLEMS: {"table_2_clones": "each", "f3": "literal", "A": 1},
}
ONE_DRAW: Filling = {
    "PIES": {"step": 0.01, "shrink": 0.7, "shape": 10.0, "jump_draws": "antibody", "step_unit": "absolute"},
    PROBLEMS: {"f3": "Rosenbrock", "A": 10},
}

STEP_TUNING = {
    "step": (0.1, 0.03, 0.3),
    "learning_rate": (1.0, 0.5, 1.5),
    "shrink": (0.8, 0.7, 0.9),
    "mutation_probability": (0.2, 0.05, 0.5, 1.0),
}
TUNING = {
    "cesa": Search(
        {"population_size,offspring": ((10, 4), (5, 4), (20, 2), (30, 4))} | STEP_TUNING, samples=4, runs=12
    ),
    "imsa": Search(
        {"population_size,clone_scale": ((4, 20), (4, 40), (8, 40), (16, 64))} | STEP_TUNING,
        samples=4,
        runs=12,
    ),
    "pies": Search(  # tours need a dozen elite antibodies to borrow from, which rules out small populations
        {
            "population_size,clone_scale": ((24, 48), (24, 24), (24, 72), (32, 48), (40, 80)),
            **STEP_TUNING,
            "borrowing": (0.7, 0.0, 0.5, 0.85),
            "reach": (1.0, 0.5),
            "narrowing": (2.0, 0.0),
        },
        samples=4,
        runs=36,
    ),
}


def protocol(
    population_size: int = 50,
    clone_scale: int = 100,
    mutation_probability: float = 0.1,
    generations: int = 1000,
) -> Paper:
    """CESA, and PIES on tours, have twice the population. f1 and f2 get half the generations."""
    within("population_size", population_size, 2)
    within("generations", generations, 2)
    sizes = {"population_size": population_size, "clone_scale": clone_scale}
    clonal = TEXTBOOK | sizes | {"mutation_probability": mutation_probability, "affinity": "1/(1+f)"}
    return Paper(
        key="pies",
        headline="PIES reaches a given precision in fewer generations than IMSA and CESA.",
        champion="PIES",
        paper_runs=10,
        contenders={
            "CESA": _cesa(2 * population_size, mutation_probability),
            "IMSA": _imsa(clonal),
            "PIES": _pies(clonal),
        },
        tasks=_tasks(population_size, clone_scale, generations),
        claims=CLAIMS,
        operators={
            "split": {"split": False},
            "cloning": {"clone_scale": 1},
            "super mutation": {"super_mutation": False},
            "renewal": {"renewal": 0.0},
        },
        audit_tasks=SMALL + LARGE,
        incomparable={
            "*.seconds": "absolute seconds on an unnamed computer",
            "t3.*.f[34]_*": "garbled in our copy, which gives neither the method nor n",
            "*.length": "the paper's cities are not given",
        },
        tuning=TUNING,
        problems=PROBLEM_CHOICES,
        search_runs=4,
        figures=published_like("pies", "t2.pies.*.mean"),
        control="IMSA",
        easier=PROBLEM_CHOICES.closest,
        is_costly=True,
    )
