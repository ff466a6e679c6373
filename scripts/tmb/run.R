# Time TMB on the arrays that scripts/benchmark_tmb.py wrote into the working folder.
#   Rscript run.R objective | gradient | fit | refits COUNT CORES | marginal
# Each prints "name value" lines. `objective` or `marginal` comes first: it compiles the template.
suppressPackageStartupMessages(library(TMB))
arguments <- commandArgs(TRUE)

read_folder <- function(folder) {
  files <- list.files(folder, full.names = TRUE)
  setNames(lapply(files, scan, quiet = TRUE), basename(files))
}
say <- function(name, value) cat(name, format(value, digits = 15), "\n")
seconds <- function(work) system.time(work)[["elapsed"]]

if (arguments[1] %in% c("objective", "marginal")) {
  say("compile_seconds", seconds(compile("model.cpp", flags = "-O2", framework = "TMBad", safebounds = FALSE)))
}
invisible(dyn.load(dynlib("model")))
data <- read_folder("data")
settings <- read_folder("parameters")
effects <- data$effect_at + 1
free <- settings$estimated > 0 & !seq_along(settings$estimated) %in% effects

tape <- function(data, start) {
  held <- factor(ifelse(free, seq_along(free), NA))
  MakeADFun(data, list(fixed = start, effects = start[effects]), map = list(fixed = held),
            random = if (length(effects)) "effects", DLL = "model", silent = TRUE)
}

# Without Hessians, nlminb does not converge on this model in 10,000 iterations.
optimum <- function(model) {
  nlminb(model$par, model$fn, model$gr, model$he, lower = settings$lower[free], upper = settings$upper[free],
         control = list(iter.max = 300, eval.max = 600))
}

if (arguments[1] == "objective") say("objective", tape(data, settings$start)$fn())

if (arguments[1] == "gradient") {
  model <- tape(data, settings$start)
  points <- lapply(1:200, function(i) model$par + 1e-9 * i)
  say("seconds", min(replicate(5, seconds(for (x in points) model$gr(x)))) / length(points))
}

if (arguments[1] == "fit") {
  say("seconds", seconds({
    model <- tape(data, settings$start)
    found <- optimum(model)
    errors <- sdreport(model, found$par, model$he(found$par), getReportCovariance = FALSE)
  }))
  say("objective", found$objective)
}

if (arguments[1] == "refits") {
  refit <- function(i) optimum(tape(modifyList(data, read_folder(file.path("replicates", i))), settings$optimum))$objective
  say("seconds", seconds({
    objectives <- parallel::mclapply(seq_len(as.integer(arguments[2])), refit,
                                     mc.cores = as.integer(arguments[3]), mc.preschedule = FALSE)
  }))
  for (i in seq_along(objectives)) say(paste0("objective_", i), objectives[[i]])
}

# Each row of `points` holds fixed parameters. A value and gradient includes the search for the mode.
if (arguments[1] == "marginal") {
  say("tape_seconds", seconds({ model <- tape(data, settings$start); value <- model$fn() }))
  say("objective", value + length(effects) * log(2 * pi) / 2)
  points <- matrix(settings$points, ncol = length(model$par), byrow = TRUE)
  invisible(model$gr(model$par))
  say("seconds", seconds(for (i in seq_len(nrow(points))) { model$fn(points[i, ]); last <- model$gr(points[i, ]) }) / nrow(points))
  for (i in seq_along(last)) say(paste0("gradient_", i), last[i])
}
