printf '%s\n' layer,x,depth,depth_flag,vp_top,vp_top_flag 1,0,0,0,5.9,1 2,0,21,1,8,0 2,90,21,1,, > start.csv
printf '%s\n' '0 1 0 0' '30 5 0.05 1' '60 10 0.05 1' '30 8.333 0.05 3' '60 12.019 0.05 3' '0 0 0 -1' > tx.in
st-refrac --picks tx.in --model start.csv --phase 1=first --phase 3=reflect:2 -o v.in
