# Rscript run.R FAMILY.R INPUT.csv OUTPUT.csv SETTING...
# Fits one replicate at a time, writes the estimates, and prints the seconds that the fits took.

arguments <- commandArgs(trailingOnly = TRUE)
settings <- as.numeric(arguments[-(1:3)])
source(arguments[1])
replicates <- unname(as.matrix(read.csv(arguments[2], header = FALSE)))
for (warming_up in 1:3) fit_replicate(replicates[1, ])
seconds <- system.time(estimates <- apply(replicates, 1, fit_replicate))[["elapsed"]]
write.table(t(estimates), arguments[3], sep = ",", row.names = FALSE, col.names = FALSE)
cat(seconds)
