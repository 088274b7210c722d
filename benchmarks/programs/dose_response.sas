proc nlin data=assays outest=est noprint;
   by compound;
   parms bottom=0 top=100 middle=0 slope=1;
   model response = bottom + (top - bottom) / (1 + exp(slope*(middle - log_dose)));
run;
