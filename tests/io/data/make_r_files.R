# Writes the R files in this folder: Rscript make_r_files.R
days <- c(100, 250, 400, 520, 700, 900, 1100, 1300)
start <- as.Date("2020-01-15") + 0:7
trial <- data.frame(
  id = paste0("S", 1:8),
  time = days,
  status = factor(c(1, 1, 0, 1, 1, 0, 1, 0)),
  score = c(8L, 6L, 7L, 3L, 5L, 4L, 1L, 2L),
  region = c("NA", NA, "EU", iconv("Zürich", "UTF-8", "latin1"), "Zürich", "EU", "EU", "EU"),
  start = start,
  end = start + days,
  since = as.POSIXct(format(start), tz = "Europe/Berlin"),
  until = as.POSIXct(format(start + days), tz = "Europe/Berlin"),
  span = as.difftime(days / 7, units = "weeks"),
  dead = c(TRUE, TRUE, FALSE, TRUE, TRUE, FALSE, TRUE, NA)
)
# R stores these two without their values.
trial$falling <- 8:1
trial$code <- as.character(c(1L, NA, 3:8))
trial$vital <- structure(c(2, 2, 1, 2, 2, 1, 2, 1), labels = c(Alive = 1, Dead = 2), class = "haven_labelled")
saveRDS(trial, "trial.rds")

trial$visits <- as.list(1:8)
rownames(trial) <- paste0("r", 1:8)
sites <- data.frame(site = c("Leeds", "York"), beds = c(10, 20))
horizon <- 800
save(sites, horizon, trial, file = "workspace.rda", compress = "xz")
saveRDS(matrix(1:4, 2), "matrix.rds", compress = FALSE)
