# Written by benguela-mse. Makes `slick`, an object for the Slick package, from the tables beside it:
#
#   source("slick.R", chdir = TRUE)
#   Slick::App(slick = slick)

slick <- local({
  read <- function(name, numbers = NULL) {
    table <- utils::read.csv(paste0(name, ".csv"), colClasses = "character", check.names = FALSE,
                             na.strings = character(), encoding = "UTF-8")
    # Drop the apostrophe that stops a spreadsheet from running a text, and add a space that stops
    # Slick's app from taking one for HTML.
    words <- setdiff(names(table), numbers)
    table[words] <- lapply(table[words], function(text) {
      gsub("<([[:alpha:]/!?])", "< \\1", sub("^'(\\s*[-=+@])", "\\1", text))
    })
    table[numbers] <- lapply(table[numbers], as.numeric)
    table
  }
  about <- read("about")
  said <- function(key) about$value[about$about_this_run == key]
  candidates <- read("candidates")
  scenarios <- read("scenarios")
  statistics <- read("statistics", "direction")
  series <- read("series")
  headline <- statistics$headline == "yes"

  # An array with a dimension for each of the named columns, in the order of their levels.
  filled <- function(table, ...) {
    levels <- list(...)
    places <- do.call(cbind, Map(match, table[names(levels)], levels))
    known <- stats::complete.cases(places)
    values <- array(NA_real_, unname(lengths(levels)))
    values[places[known, , drop = FALSE]] <- table$value[known]
    values
  }
  page <- function(make, rows, values, ...) {
    make(Code = rows$name, Label = rows$label, Description = rows$description, Value = values, ...)
  }

  estimates <- filled(read("estimates", "value"), scenario = scenarios$name,
                      procedure = candidates$label, statistic = statistics$name)
  presets <- list(Headline = which(headline), All = seq_along(headline))
  made <- Slick::Slick(
    Title = said("trial"), Subtitle = said("years"),
    Introduction = paste(said("note"), collapse = "\n\n"),
    MPs = Slick::MPs(Code = candidates$label, Label = candidates$label,
                     Description = candidates$description),
    OMs = Slick::OMs(
      Factors = data.frame(Factor = "Scenario", Level = scenarios$name,
                           Description = scenarios$description),
      Design = data.frame(Scenario = scenarios$name, row.names = scenarios$name),
      Preset = split(seq_along(scenarios$name), scenarios$role)
    ),
    Quilt = page(Slick::Quilt, statistics, estimates, Preset = presets),
    Tradeoff = page(Slick::Tradeoff, statistics, estimates, Preset = presets)
  )

  ranked <- which(headline & statistics$direction != 0)
  if (length(ranked) >= 3) {
    merits <- estimates[, , ranked, drop = FALSE]
    for (i in seq_along(ranked)) {
      worth <- merits[, , i] * statistics$direction[ranked[i]]
      ends <- range(worth, na.rm = TRUE)
      merits[, , i] <- if (diff(ends) > 0) (worth - ends[1]) / diff(ends) else 1
    }
    spokes <- statistics[ranked, ]
    spokes$description <- paste(spokes$label, "- from 0 for the worst to 1 for the best.")
    Slick::Spider(made) <- page(Slick::Spider, spokes, merits)
  }

  outcomes <- read("outcomes", c("replicate", "value"))
  if (nrow(outcomes)) {
    boxed <- statistics[statistics$name %in% outcomes$statistic, ]
    Slick::Boxplot(made) <- page(Slick::Boxplot, boxed, filled(
      outcomes, replicate = sort(unique(outcomes$replicate)), scenario = scenarios$name,
      procedure = candidates$label, statistic = boxed$name
    ))
  }

  futures <- read("futures", c("replicate", "year", series$name))
  history <- read("history", c("year", "value"))
  through <- function(rows, years) {
    levels <- list(replicate = sort(unique(futures$replicate)), scenario = scenarios$name,
                   procedure = candidates$label, year = years)
    values <- array(NA_real_, unname(c(lengths(levels)[1:3], nrow(rows), length(years))))
    for (i in seq_len(nrow(rows))) {
      own <- do.call(filled, c(list(cbind(futures[names(levels)], value = futures[[rows$name[i]]])), levels))
      past <- history[history$series == rows$name[i] & history$year %in% years, ]
      for (j in seq_len(nrow(past))) own[, , , match(past$year[j], years)] <- past$value[j]
      values[, , , i, ] <- own
    }
    values
  }
  if (nrow(futures)) {
    years <- sort(unique(futures$year))
    all_years <- seq(min(history$year, years[1] - 1), max(years))
    Slick::Timeseries(made) <- page(Slick::Timeseries, series, through(series, all_years),
                                    Time = all_years, TimeNow = years[1] - 1)
    kobe <- series[series$kobe == "yes", ]
    if (nrow(kobe)) {
      Slick::Kobe(made) <- page(Slick::Kobe, kobe, through(kobe, years), Time = years, Target = c(1, 1))
    }
  }
  made
})
