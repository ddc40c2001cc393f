% Heat spreads over a plate from a hot spot, and its left edge is held cold.
[top]
components : plate

[plate]
type : cell
dim : (20,20)
delay : transport
defaultDelayTime : 10
border : nowrapped
neighbors : plate(-1,0) plate(0,-1) plate(0,0) plate(0,1) plate(1,0)
initialValue : 1
initialRowValue : 10 11111111111199111111
localTransition : conduct
zone : cold { (0,0)..(19,0) }

[conduct]
rule : { ((-1,0) + (0,-1) + (0,0) + (0,1) + (1,0)) / 5 } 10 { undefcount = 0 }
rule : { (0,0) } 10 { t }

[cold]
rule : 0 10 { t }
