printf 'event,latitude,longitude,depth\n1,35,135,50\n' > events.csv
printf 'station,latitude,longitude,elevation\nA,36,136,0\n' > stations.csv
st-artb-synth --events events.csv --stations stations.csv | st-artb --lat 34:37:1 --lon 134:137:1 --depths 0:90:30 --iterations 2
