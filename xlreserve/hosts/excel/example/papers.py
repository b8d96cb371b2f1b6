"""A sheet for each paper: its headline table from live formulas, beside the printed figures."""

from xlreserve.hosts.excel.example.page import ExamplePage, ExampleWorkbook


def kreps(book: ExampleWorkbook) -> None:
    source = 'Rodney Kreps, "Parameter Uncertainty in (Log)Normal Distributions". In $ thousands.'
    page = ExamplePage(book, "Kreps", "Kreps: parameter uncertainty", source)
    page.data("homeowners", "Homeowners paid losses", "kreps_homeowners")
    page.section("Table 2: the total reserve")
    formula = '=RESPCTL(homeowners, kreps_levels, "kreps", , "window=5; n=5; last_sigma=0.001; {}")'
    page.at_levels(
        "kreps_levels",
        [0.2, 0.6, 0.9, 0.95, 0.99, 0.995],
        {
            "Infinite": formula.format("method=infinite"),
            "His infinite": [9377999, 10121909, 10839277, 11097636, 11590893, 11769344],
            "Approximation": formula.format("method=approximation"),
            "His approx.": [9323378, 10137497, 10944285, 11257818, 11912637, 12172122],
            "Exact": formula.format("method=exact"),
            "His exact": [8889821, 10267019, 11743068, 12453300, 14599413, 16014574],
        },
    )
    page.say("Both are simulations. His mean and error for the exact method do not converge.")


def hayne(book: ExampleWorkbook) -> None:
    page = ExamplePage(
        book, "Hayne", "Hayne: collective risk and reserves", "Roger Hayne's Exhibit 3."
    )
    page.data("reported_counts", "Claims reported, by age in months", "hayne_counts")
    page.table("The report lag", "=HAYNELAG(reported_counts)", {"His estimate": [1.195, 37.077]})
    published = {"His IBNR claims": [137.0], "His variance": [746.47]}
    page.table("The number of IBNR claims", "=HAYNEIBNR(reported_counts)", published)
    page.say("His variance comes from rounded inputs.")


def sherman(book: ExampleWorkbook) -> None:
    source = "Richard Sherman's factors at age 0, for 1,160 claims of mean 14,324 and CV 7.12."
    page = ExamplePage(book, "Sherman", "Sherman: confidence level factors", source)
    page.table(
        "Confidence level factors",
        '=AGGFACTORS(1160, 14324, 7.12, "percentiles=0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99")',
        {"His factor": [0.81, 0.895, 0.967, 1.051, 1.216, 1.324, 1.669]},
    )
    page.table(
        "His three-parameter curve, for 1,000 claims of mean 10,000 and CV 5",
        '=SHERMANFIT(1000, 10000, 5, "form=three")',
        {"His C": [-0.2646, 0.1975], "His R squared": [0.9968, 0.9981]},
    )
    page.say("His figures come from simulations; ours are from the exact distribution.")


def verrall(book: ExampleWorkbook) -> None:
    source = "Verrall's Tables 4.6 and 4.7, on Taylor and Ashe's data."
    page = ExamplePage(book, "Verrall", "Verrall: the log-linear chain ladder", source)
    page.data("verrall_paid", "Cumulative payments and exposure", "verrall_taylor_ashe")
    reserves = [96238, 439203, 607717, 1010755, 1422934, 2149953, 3529202, 4056189, 4339873]
    errors = [47202, 163217, 182847, 269224, 357593, 538533, 942851, 1197009, 1631306]
    published = {"His reserve": [0, *reserves, 17652064], "His error": [0, *errors, 2759258]}
    page.table("Unbiased estimates", '=RESERVE(verrall_paid, "verrall")', published)
    page.say("The printed errors for origin 6 and for the total are wrong.")


def zehnwirth(book: ExampleWorkbook) -> None:
    source = "Ben Zehnwirth's second project, Table D8."
    page = ExamplePage(book, "Zehnwirth", "Zehnwirth: trends in three directions", source)
    page.data("project_two", "Incremental payments and exposure", "zehnwirth_project2")
    page.section("His model")
    spans = "dev_trends=1-2, 3-5, 5-9; calendar_trends=1973-1974, 1974-1975"
    page.setting("his_model", "Options", f"incremental=true; {spans}; exclude=1972:8")
    reserves = [43689, 155334, 295165, 477376, 1027885, 2023625, 3642717, 5282681, 12948473]
    errors = [12280, 32822, 53323, 79132, 167258, 300456, 502218, 674135, 1030808]
    published = {"His reserve": [0, 0, 0, *reserves], "His error": [0, 0, 0, *errors]}
    page.table("The forecast", '=RESERVE(project_two, "zehnwirth", , his_model)', published)


def doray(book: ExampleWorkbook) -> None:
    source = "Louis Doray's Tables 5 and 6. In thousands."
    page = ExamplePage(book, "Doray", "Doray: Weibull errors", source)
    page.data("liability", "Cumulative incurred losses", "doray_liability")
    page.table(
        "Table 5: the estimates",
        '=RESPARAMS(liability, "doray", , "errors=weibull")',
        {"His estimate": [9.02897, -3.26637, 0.40378, 0.10811, 0.02459]},
    )
    page.section("Table 6: the reserve")
    formula = '=RESPCTL(liability, doray_levels, "doray", , "errors=weibull; parameter_risk={}")'
    columns: dict[str, str | list[float]] = {
        "Process only": formula.format("false"),
        "His": [23980],
        "All risk": formula.format("true"),
    }
    page.at_levels("doray_levels", [0.8], columns)
    page.say("His sigma has a misplaced decimal point, and his reserve has no parameter risk.")


def kim(book: ExampleWorkbook) -> None:
    source = "Changseob Kim's Table 10, homeowners. In $ thousands."
    page = ExamplePage(book, "Kim", "Kim: two-dimensional autoregression", source)
    page.data("homfam", "Cumulative payments", "kim_homeowners")
    his = "origin_lags=1, 2, 3; halving_ages=1; substitute=1985:6:76615; estimator=median"
    reserves = [5876, 17526, 44375, 116761, 229009, 397967, 690293, 1223182, 4236893, 6961882]
    printed = f'=RESERVE(homfam, "kim", , "{his}; recursion=printed")'
    page.table("As printed", printed, {"His reserve": reserves})
    page.say("The printed table drops the constant from the recursion.")
    page.table("With the model's own recursion", f'=RESERVE(homfam, "kim", , "{his}")')


def wacek(book: ExampleWorkbook) -> None:
    source = 'Michael Wacek, "The Path of the Ultimate Loss Ratio Estimate". In $ millions.'
    page = ExamplePage(book, "Wacek", "Wacek: the path of the estimate", source)
    page.data("auto_paid", "US private passenger auto liability, paid", "wacek_auto_liability")
    lower = [0.721, 0.708, 0.684, 0.695, 0.744, 0.795, 0.778, 0.743, 0.671, 0.645, 0.630]
    upper = [0.721, 0.710, 0.686, 0.696, 0.748, 0.798, 0.784, 0.750, 0.684, 0.688, 0.826]
    title = "Table 6: 95% bounds of the loss ratio estimate, one year out"
    page.table(
        title,
        '=WACEKTABLE(auto_paid, 6, , "next_origin=2005")',
        {"His lower": lower, "His upper": upper},
    )


PAPERS = (kreps, hayne, sherman, verrall, zehnwirth, doray, kim, wacek)
